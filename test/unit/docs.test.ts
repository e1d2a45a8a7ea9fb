import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, it, onTestFinished } from 'vitest';
import * as windrow from 'windrow';
import * as testing from 'windrow/testing';
import { EXPORTS, moduleOf } from '../support/export-examples.ts';
import { blocksOf, PAGES } from '../support/manual.ts';

it('the examples, those in the manual and on the exports, the project templates and the config compile', () => {
  mkdirSync('.windrow', { recursive: true });
  const folder = mkdtempSync('.windrow/examples-');
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const examples = PAGES.flatMap(blocksOf).filter(({ language }) => language === 'ts');
  expect(examples.length).toBeGreaterThan(3);
  // The tutorial's files import those that `init` writes.
  cpSync('templates', folder, { recursive: true });
  for (const [index, { file, text }] of examples.entries()) writeFileSync(join(folder, file ?? `${index}.ts`), text);
  for (const { name, example } of EXPORTS) if (example) writeFileSync(join(folder, `of-${name}.ts`), moduleOf(example));
  const config = {
    extends: resolve('tsconfig.json'),
    compilerOptions: {
      noEmit: true,
      noUnusedLocals: false,
      paths: { windrow: [resolve('functions/index.ts')], 'windrow/*': [resolve('*/index.ts')] },
    },
    include: ['.', resolve('templates'), resolve('examples'), resolve('windrow.config.ts')],
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config));
  const { status, stdout } = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', folder], {
    encoding: 'utf8',
  });
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});

it('every function, class and constant that is exported has an example, which runs here unless it needs CDK', async () => {
  const values = EXPORTS.filter(({ isValue }) => isValue);
  const scope = { ...windrow, ...testing };
  expect(values.map(({ name }) => name)).toEqual(expect.arrayContaining(Object.keys(scope)));
  expect(values.filter(({ name, example }) => !example?.includes(name))).toEqual([]);
  for (const { example } of values.filter(({ name }) => name in scope)) {
    const { code } = transformSync(`async () => { ${example} }`, { loader: 'ts' });
    await new Function(...Object.keys(scope), `return ${code}`)(...Object.values(scope))();
  }
});

const anchorsOf = (page: string) =>
  Array.from(readFileSync(page, 'utf8').matchAll(/^#+ (.+)/gm), ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

it('every link in the manual leads to a file that the package carries, and to a heading that is there', () => {
  const packed = ['README.md', 'LICENSE', ...JSON.parse(readFileSync('package.json', 'utf8')).files];
  const links = PAGES.flatMap((page) =>
    Array.from(
      readFileSync(page, 'utf8').matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g),
      ([, path, anchor]) => ({
        page,
        target: path ? join(dirname(page), path) : page,
        anchor,
      }),
    ),
  );
  expect(links.length).toBeGreaterThan(100);
  const broken = links.filter(
    ({ target, anchor }) =>
      !existsSync(target) ||
      !packed.some((entry) => `${target}/`.startsWith(`${entry}/`)) ||
      (anchor && !anchorsOf(target).includes(anchor)),
  );
  expect(broken).toEqual([]);
});
