import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { bundle } from '../../config/bundling.ts';

export const ROUNDS = Number(process.env.ROUNDS ?? 3);

export const scratch = mkdtempSync(join(tmpdir(), 'windrow-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

export const percentile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
export const median = (values: number[]) => percentile(values, 0.5);

/** This Node, if it is Lambda's. Otherwise the npm package's, which is installed on first use. */
function node24() {
  if (process.versions.node.startsWith('24.')) return process.execPath;
  const folder = '.venv/bench';
  const binary = resolve(folder, 'node_modules/node/bin/node');
  if (!existsSync(binary)) {
    execFileSync('npm', ['install', '--prefix', folder, '--no-save', '--no-audit', '--no-fund', 'node@24']);
  }
  return binary;
}

/** Lambda gives a function of 1 GB a semi-space of about this size. */
export const lambdaNode = () => [node24(), '--expose-gc', '--max-semi-space-size=48'];

/** Minifies one of the benchmark's programs, as a handler is, and gives its path. */
export function bundled(name: string) {
  const file = join(scratch, `${name}.mjs`);
  const banner = { js: "const require = (await import('node:module')).createRequire(import.meta.url);" };
  writeFileSync(file, bundle({ entryPoints: [`test/bench/${name}.ts`], format: 'esm', minify: true, banner }));
  return file;
}

export const FIRST_CORE = ['-c', '0'];

/** Runs a command on the first core alone, and reads the JSON that it prints. */
export const pinned = (command: string[], env = {}) =>
  JSON.parse(
    execFileSync('taskset', [...FIRST_CORE, ...command], {
      encoding: 'utf8',
      stdio: 'pipe',
      env: { ...process.env, ...env },
    }),
  );

/** The median of each figure of some runs. */
export const mediansOf = (runs: object[]) =>
  Object.fromEntries(Object.keys(runs[0]).map((name) => [name, median(runs.map((each) => each[name]))]));

/** The medians of each side, over alternating rounds. */
export function compare(small: () => object, large: () => object) {
  const rounds = Array.from({ length: ROUNDS }, () => [small(), large()]);
  const [from, to] = [0, 1].map((side) => mediansOf(rounds.map((each) => each[side])));
  return { cpuRatio: to.cpuSeconds / from.cpuSeconds, readRatio: to.readUnits / from.readUnits, from, to };
}
