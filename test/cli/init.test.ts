import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { init } from '../../cli/commands/init.ts';
import { print } from '../../cli/output.ts';
import { scratchFolder } from '../support/scratch.ts';

vi.mock('../../cli/output.ts');

function folderWith(files: Record<string, string>) {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

describe('windrow init, in a folder that is in use', () => {
  it("keeps the stack's token out of git, and says which scripts it has left", async () => {
    const folder = folderWith({
      'package.json': '\ufeff{ "type": "commonjs", "scripts": { "start": "serve" } }',
      '.gitignore': 'node_modules\r\ndist',
      '.npmrc': 'fund=false\n',
      'node_modules/a/index.js': '',
    });
    await init(folder);
    const read = (name: string) => readFileSync(join(folder, name), 'utf8');
    expect(read('.gitignore')).toBe('node_modules\r\ndist\ncdk.out/\n.windrow/\n');
    expect(read('.npmrc')).toBe('fund=false\ninstall-links=true\n');
    expect(JSON.parse(read('package.json'))).toMatchObject({ type: 'module', scripts: { start: 'serve' } });
    expect(print).toHaveBeenCalledWith(expect.arrayContaining([expect.stringMatching(/"start" .*windrow dev/)]));
  });

  it.each([
    [{ 'package.json': '{}', 'src/server.js': '' }, '', /"type": "module" .*server\.js/],
    [{ 'package.json': '{ "name": "x", }' }, '', /package\.json cannot be read/],
    [{ 'app.ts': '' }, '', /app\.ts exists already/],
    [{ notes: '' }, 'notes', /notes is a file/],
  ])('writes nothing among %j', async (files, name, message) => {
    const folder = folderWith(files);
    await expect(init(join(folder, name))).rejects.toThrow(message);
    expect(readdirSync(folder)).toHaveLength(Object.keys(files).length);
  });
});
