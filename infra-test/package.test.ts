import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { StackClient } from '../cli/client.ts';
import { describeWithTool, findOnPath } from '../test/support/needs.ts';
import { eventually, scratchFolder } from '../test/support/scratch.ts';

const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(VITEST|CDK_VALIDATION|npm_(lifecycle|package|config_local))/.test(name),
    ),
  ),
  WINDROW_TOKEN: 'abc',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  // As a variable, it also reaches the install by which npm builds a git dependency.
  npm_config_prefer_offline: 'true',
};
const run = async (cwd: string, command: string, ...args: string[]) =>
  (await promisify(execFile)(command, args, { cwd, env, maxBuffer: 1e8 })).stdout;

/** A copy of the project's files as they are now, so that building it disturbs no other test. */
async function copyOfProject() {
  const copy = scratchFolder();
  const files = (await run('.', 'git', 'ls-files', '--cached', '--others', '--exclude-standard')).trim().split('\n');
  for (const file of files.filter((each) => existsSync(each))) cpSync(file, join(copy, file));
  return copy;
}

async function asTarball(copy: string) {
  symlinkSync(resolve('node_modules'), join(copy, 'node_modules'));
  return join(copy, (await run(copy, 'npm', 'pack', '--silent')).trim().split('\n').at(-1));
}

async function asGitUrl(copy: string) {
  await run(copy, 'git', 'init');
  await run(copy, 'git', 'add', '.');
  await run(
    copy,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    'commit',
    '--quiet',
    '-m',
    'Test',
  );
  return `git+file://${copy}`;
}

// These install from the registry, which `npm test` should not need once it has installed.
const tool = {
  found: findOnPath('git') && process.env.WINDROW_REQUIRE_TOOLS,
  install: 'WINDROW_REQUIRE_TOOLS=1 npm test',
};

describeWithTool('the installed package', tool, () => {
  it.each([
    ['a tarball', asTarball],
    ['a git URL', asGitUrl],
  ])(
    'from %s runs, serves, and writes a project that tests and synthesizes',
    async (_, specOf) => {
      const folder = scratchFolder();
      writeFileSync(join(folder, 'package.json'), '{}');
      await run(folder, 'npm', 'install', await specOf(await copyOfProject()));
      const bin = join(folder, 'node_modules/.bin/windrow');
      writeFileSync(join(folder, 'readings.csv'), 'a/temp,30,1700000000000');
      expect(await run(folder, bin, 'run', 'sensor-average', 'readings.csv')).toContain('mean=30');

      await run(folder, bin, 'init');
      await run(folder, 'npm', 'install', '--include=dev');
      expect(await run(folder, 'npm', 'test')).toMatch(/1 passed/);
      expect(await run(folder, 'npm', 'exec', '--no', '--', 'cdk', 'synth', '--no-notices')).toContain(
        'AWS::DynamoDB::Table',
      );

      const dev = spawn(bin, ['dev', '--port', '0'], { cwd: folder, env });
      try {
        const client = new StackClient(String(await once(dev.stdout, 'data')).split(/\s/)[1], 'abc');
        await client.call('/events/sensors', 'a/temp,30,1700000000000\na/temp,1,1700000600000');
        await eventually(async () =>
          expect((await client.call('/results/hot-rooms')).results).toMatchObject([{ value: 30 }]),
        );
      } finally {
        dev.kill();
        await once(dev, 'exit');
      }
    },
    400_000,
  );
});
