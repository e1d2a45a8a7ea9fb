import { readdirSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { defineConfig, type Plugin } from 'vitest/config';
import { builtFrom } from './test/support/built.ts';
import { LongestFirst } from './test/support/sequencer.ts';
import { isThorough } from './test/support/thorough.ts';

const source = (path: string): string => fileURLToPath(new URL(`./${path}`, import.meta.url));

/** They give a hang a few hundred milliseconds, which busy cores would pass for code that does not hang. */
const WATCHDOG_TESTS = ['commit-bounds', 'unruly-code', 'commands', 'failing-alone'].map(
  (name) => `test/unit/${name}.test.ts`,
);

/** Those that mock nothing, and need no system tool, share processes, which then load the product and the SDK once. */
const SHARING_TESTS = ['unit', 'e2e', 'cli'].flatMap((folder) =>
  readdirSync(source(`test/${folder}`))
    .map((name) => `test/${folder}/${name}`)
    .filter(
      (path) => !WATCHDOG_TESTS.includes(path) && !/\bvi\.|describeWithTool/.test(readFileSync(source(path), 'utf8')),
    ),
);

/** More than CI's two cores, since many tests wait for a window. Emulators and brokers need some of them. */
const TOGETHER = { maxWorkers: isThorough ? 3 : 4, sequence: { groupOrder: 0 } };

/**
 * Tests run functions/ as it ships, from dist/ and by Node's own loader. Through Vitest's, every use of an import is a
 * call, and each test file compiles its 300 modules again.
 */
const builtFunctions: Plugin = {
  name: 'built-functions',
  enforce: 'pre',
  resolveId(name, importer = '') {
    const path = name === 'windrow' ? source('functions/index.ts') : resolve(dirname(importer), name);
    return path.startsWith(source('functions/')) ? source(builtFrom(relative(source(''), path))) : undefined;
  },
};

export default defineConfig({
  plugins: [builtFunctions],
  resolve: { alias: [{ find: /^windrow\/(cdk|testing)$/, replacement: source('$1/index.ts') }] },
  test: {
    server: { deps: { external: [/\/dist\/functions\//] } },
    forceRerunTriggers: ['**/functions/**'],
    globalSetup: ['test/support/built.ts'],
    setupFiles: ['test/support/no-real-aws.ts'],
    // CDK's own validator only warns, and takes five seconds to load. The rules and package tests keep it.
    env: { CDK_VALIDATION: 'false' },
    // Generous, since these only end a hang: no test measures speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    sequence: { sequencer: LongestFirst },
    tags: [{ name: 'slow', skip: !isThorough }],
    projects: [
      {
        extends: true,
        test: {
          ...TOGETHER,
          name: 'apart',
          include: ['test/**/*.test.ts', 'infra-test/**/*.test.ts'],
          exclude: [...SHARING_TESTS, ...WATCHDOG_TESTS],
        },
      },
      { extends: true, test: { ...TOGETHER, name: 'sharing', include: SHARING_TESTS, isolate: false } },
      {
        extends: true,
        test: { name: 'alone', include: WATCHDOG_TESTS, maxWorkers: isThorough ? 1 : 2, sequence: { groupOrder: 1 } },
      },
    ],
  },
});
