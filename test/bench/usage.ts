import { readFileSync } from 'node:fs';

/** A process's highest resident memory. `maxRSS` would not do: it starts from the parent's. */
export const peakMb = (pid = process.pid) =>
  Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;

export const cpuSeconds = () => Object.values(process.cpuUsage()).reduce((a, b) => a + b) / 1e6;
