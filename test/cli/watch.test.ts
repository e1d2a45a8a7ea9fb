import { mkdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, it, onTestFinished, vi } from 'vitest';
import { evaluate } from '../../config/compiled.ts';
import { compile } from '../../config/load.ts';
import { watchFile } from '../../config/watch.ts';
import { eventually, scratchFolder } from '../support/scratch.ts';

function project(limit: string) {
  const folder = scratchFolder();
  const path = (name: string) => join(folder, name);
  const save = (name: string, text: string) => writeFileSync(path(name), text);
  save('main.ts', `export { default } from './limit.js';`);
  save('limit.ts', limit);
  return { path, save };
}

function watching(file: string) {
  const builds: unknown[] = [];
  onTestFinished(
    watchFile(file, (built) => builds.push(built instanceof Error ? built.message : evaluate(built).default)),
  );
  return { builds, gives: (value: unknown) => eventually(() => expect(builds.at(-1)).toEqual(value)) };
}

it('builds a file once for each save, whether it is good or broken', async () => {
  const [good, broken] = ['export default 1;', 'export default ;'].map((text) =>
    watching(project(text).path('main.ts')),
  );
  await good.gives(1);
  await broken.gives(expect.stringMatching(/limit\.ts:1: Unexpected/));
  await setTimeout(1000);
  expect([good.builds.length, broken.builds.length]).toEqual([1, 1]);
});

it('sees a missing import appear in a new folder, and the file itself come back', async () => {
  const { path, save } = project(`export { default } from './deep/er/value.js';`);
  const { gives } = watching(path('main.ts'));
  await gives(expect.stringContaining('Could not resolve'));
  mkdirSync(path('deep/er'), { recursive: true });
  save('deep/er/value.ts', 'export default 2;');
  await gives(2);
  rmSync(path('main.ts'));
  await gives(expect.stringContaining('no such file'));
  save('main.ts', 'export default 3;');
  await gives(3);
});

it('says so when a compiled file hides an edit of its source', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const { path, save } = project('export default 1;');
  utimesSync(path('limit.ts'), 1000, 1000);
  const { gives } = watching(path('main.ts'));
  await gives(1);
  save('limit.js', 'export default 2;');
  await gives(2);
  expect(warn).not.toHaveBeenCalled();
  const stale = expect.stringMatching(/limit\.js is used, though .*limit\.ts is newer/);
  utimesSync(path('limit.ts'), 4e9, 4e9);
  await eventually(() => expect(warn.mock.calls).toEqual([[stale]]));
  utimesSync(path('limit.ts'), 5e9, 5e9);
  compile(path('main.ts'));
  expect(warn.mock.calls).toEqual([[stale], [stale]]);
  rmSync(path('limit.js'));
  await gives(1);
});
