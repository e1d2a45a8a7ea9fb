import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const ROUNDS = Number(process.env.ROUNDS ?? 3);

export const scratch = mkdtempSync(join(tmpdir(), 'windrow-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

export const percentile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
export const median = (values: number[]) => percentile(values, 0.5);

/** Runs a command on the first core alone, and reads the JSON that it prints. */
export const pinned = (command: string[], env = {}) =>
  JSON.parse(
    execFileSync('taskset', ['-c', '0', ...command], {
      encoding: 'utf8',
      stdio: 'pipe',
      env: { ...process.env, ...env },
    }),
  );
