import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { LongestFirst } from './test/support/sequencer.ts';

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^windrow$/, replacement: source('functions/index.ts') },
      { find: /^windrow\/(cdk|testing)$/, replacement: source('$1/index.ts') },
    ],
  },
  test: {
    include: ['test/**/*.test.ts', 'infra-test/**/*.test.ts'],
    globalSetup: ['test/support/built.ts'],
    setupFiles: ['test/support/no-real-aws.ts'],
    // CDK's own validator only warns, and takes five seconds to load. The rules and package tests keep it.
    env: { CDK_VALIDATION: 'false' },
    // Generous, since these only end a hang: no test measures speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // One more than CI's cores, since many tests wait for a broker, an emulator or a window.
    maxWorkers: 3,
    sequence: { sequencer: LongestFirst },
  },
});
