import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, it } from 'vitest';
import { isThorough } from './thorough.ts';

export const findOnPath = (command: string) =>
  (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, command))
    .find((path) => existsSync(path));

function skip(name: string, reason: string) {
  process.stderr.write(`Skipped "${name}": ${reason}\n`);
  it.skip(`${name} (${reason})`, () => {});
}

/** A suite that needs a system tool. Without the tool it is skipped by name, or fails if WINDROW_REQUIRE_TOOLS is set. */
export function describeWithTool(name: string, tool: { found: unknown; install: string }, suite: () => void) {
  const reason = `a tool is missing; add it with: ${tool.install}`;
  if (tool.found) describe(name, suite);
  else if (!isThorough) skip(name, reason);
  else
    it(name, () => {
      throw new Error(reason);
    });
}

/** Public data sets that are not part of the project, and are read in place. */
export const dataFolder = process.env.WINDROW_DATA ?? fileURLToPath(new URL('../../../shared/data', import.meta.url));

export function describeWithData(name: string, suite: () => void) {
  if (existsSync(dataFolder)) describe(name, suite);
  else skip(name, 'the public test data is not here; WINDROW_DATA names its folder');
}
