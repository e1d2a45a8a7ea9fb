// Runs once before the tests. The processes that they start run from dist/, which must not be older than the source.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';

const changedAt = (path: string) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

export const builtFrom = (source: string) => join('dist', source.replace(/\.ts$/, '.js'));

export const sourceFolders: string[] = JSON.parse(readFileSync('tsconfig.json', 'utf8')).include;

function buildIfStale() {
  const isStale = sourceFolders
    .flatMap((folder) => readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((file) => join(folder, file)))
    .some((file) => /(?<!\.d)\.ts$/.test(file) && changedAt(file) > changedAt(builtFrom(file)));
  if (isStale) execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });
}

export function setup(project: TestProject) {
  buildIfStale();
  project.onTestsRerun(buildIfStale);
}
