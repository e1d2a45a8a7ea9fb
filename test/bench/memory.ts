import { readFileSync } from 'node:fs';

/** This process's highest resident memory. `maxRSS` would not do: it starts from the parent's. */
export const peakMb = () => Number(/VmHWM:\s+(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]) / 1024;
