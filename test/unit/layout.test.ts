import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, it } from 'vitest';

/** A folder may import from its own layer, and from those after it. */
const LAYERS = [['handlers'], ['aws'], ['state', 'stream'], ['input'], ['sources', 'sinks', 'pipelines'], ['engine']];

const files = readdirSync('functions', { recursive: true, encoding: 'utf8' })
  .filter((path) => path.endsWith('.ts'))
  .map((path) => ({ path, text: readFileSync(join('functions', path), 'utf8') }));

const imports = files.flatMap(({ path, text }) =>
  [...text.matchAll(/(?:from |import\()'([^']+)'/g)].map(([, name]) => ({
    from: path,
    to: name.startsWith('.') ? relative('.', join(dirname(path), name)) : name,
    isPackage: !name.startsWith('.'),
  })),
);

const layerOf = (path: string) => LAYERS.findIndex((folders) => folders.includes(path.split('/')[0]));

it('every folder of functions/ is in a layer', () => {
  expect(files.filter(({ path }) => path.includes('/') && layerOf(path) < 0).map(({ path }) => path)).toEqual([]);
});

it('imports point down the layers, and never out of functions/', () => {
  const own = imports.filter(({ isPackage, to }) => !isPackage && to !== 'config.ts');
  expect(own.length).toBeGreaterThan(100);
  expect(own.filter(({ from, to }) => to.startsWith('..') || layerOf(to) < layerOf(from))).toEqual([]);
});

it('only aws/ imports the SDK', () => {
  const users = imports.filter(({ to }) => /^@(aws-sdk|smithy|aws-lambda-powertools)\//.test(to));
  expect(new Set(users.map(({ from }) => dirname(from)))).toEqual(new Set(['aws']));
});

it('the engine has no I/O and no clock', () => {
  const pure = ['node:crypto', 'node:zlib', 'node:util', 'fastest-levenshtein', 'tinyqueue', 'csv-parse/sync'];
  const packages = imports.filter(({ from, isPackage }) => isPackage && from.startsWith('engine/'));
  expect(packages.filter(({ to }) => !pure.includes(to))).toEqual([]);
  const clocked = files.filter(({ path, text }) => path.startsWith('engine/') && /\.now\(\)|setTimeout/.test(text));
  expect(clocked.map(({ path }) => path)).toEqual([]);
});

it("only an operator's own folder asks which kind it is", () => {
  const asks = /kind [!=]== '(fixed|running|session|process|join|each|atOnce|windowed)'|'gap' in /;
  const askers = files.filter(({ path, text }) => !/^engine\/operators\/\w+\//.test(path) && asks.test(text));
  expect(askers.map(({ path }) => path)).toEqual([]);
});
