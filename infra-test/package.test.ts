import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';
import { blocksOf, PAGES } from '../test/support/manual.ts';
import { eventually, scratchFolder } from '../test/support/scratch.ts';

const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(VITEST|NODE_PATH|CDK_VALIDATION|npm_(lifecycle|package|config_local))/.test(name),
    ),
  ),
  // Without this project's own tools, which npm puts there, and which would stand in for any that `init` forgot.
  PATH: process.env.PATH?.replace(/[^:]*node_modules\/\.bin:/g, ''),
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  // As a variable, it also reaches the install by which npm builds a git dependency.
  npm_config_prefer_offline: 'true',
};

/** Gives what a terminal would show, and fails at the first command that does. */
async function shell(cwd: string, script: string, variables = {}) {
  const options = { cwd, env: { ...env, ...variables }, maxBuffer: 1e8 };
  const { stdout } = await promisify(execFile)('sh', ['-ec', `exec 2>&1\n${script}`], options).catch((error) => {
    throw new Error(`${script}\n${error.stdout}`);
  });
  return stdout;
}

/** A copy of the project's files as they are now, so that building it disturbs no other test. */
async function copyOfProject() {
  const copy = scratchFolder();
  const files = (await shell('.', 'git ls-files --cached --others --exclude-standard')).trim().split('\n');
  for (const file of files.filter((each) => existsSync(each))) cpSync(file, join(copy, file));
  return copy;
}

async function asTarball(copy: string) {
  symlinkSync(resolve('node_modules'), join(copy, 'node_modules'));
  return join(copy, (await shell(copy, 'npm pack --silent')).trim().split('\n').at(-1));
}

async function asGitUrl(copy: string) {
  await shell(copy, 'git init && git add . && git -c user.name=test -c user.email=test@example.com commit -qm Test');
  return `git+file://${copy}`;
}

/** `npm start` in a terminal of its own, on a free port since the usual one may be taken. */
async function startStack(cwd: string) {
  const npm = spawn('npm', ['start', '--', '--port', '0'], { cwd, env, detached: true });
  const closed = once(npm, 'close');
  let shown = '';
  for (const stream of [npm.stdout, npm.stderr]) stream.on('data', (text) => (shown += text));
  async function stop() {
    // As Ctrl-C does, to the whole group.
    if (npm.exitCode === null && npm.signalCode === null) process.kill(-npm.pid, 'SIGINT');
    await closed;
  }
  onTestFinished(stop);
  await eventually(() => expect(shown).toContain('ready http://127.0.0.1'));
  return { stop, shown: () => shown };
}

/** Does what a section says: saves its files, runs its commands, and compares the output that follows them. */
async function follow(heading: string, folder: string, variables = {}) {
  const blocks = blocksOf('docs/tutorial.md').filter((block) => block.heading === heading);
  let stack: Awaited<ReturnType<typeof startStack>> | undefined;
  for (const [index, { language, text, file }] of blocks.entries()) {
    const next = blocks[index + 1];
    if (file) writeFileSync(join(folder, file), text);
    else if (text === 'npm start\n') stack = await startStack(folder);
    else if (language === 'sh' && next?.language !== 'text') await shell(folder, text, variables);
    else if (language === 'sh') {
      const check = async () => expect(await shell(folder, text, variables)).toBe(next.text);
      await (stack ? eventually(check) : check());
    }
  }
  if (!stack) return;
  await eventually(() => expect(stack.shown()).toContain('servers: raised'));
  await stack.stop();
}

describe('the installed package', { tags: 'slow' }, () => {
  it.each([
    ['a tarball', asTarball],
    ['a git URL', asGitUrl],
  ])(
    'from %s does what the tutorial says, and needs CDK only to synthesize',
    async (_, specOf) => {
      const folder = scratchFolder();
      const headings = [...new Set(blocksOf('docs/tutorial.md').map(({ heading }) => heading))];
      // The last needs an AWS account.
      expect(headings.splice(-2)).toEqual(['Check it', 'Deploy it']);

      const variables = { WINDROW: await specOf(await copyOfProject()) };
      for (const heading of headings) await follow(heading, folder, variables);
      expect(PAGES.filter((page) => !existsSync(join(folder, 'node_modules/windrow', page)))).toEqual([]);
      await expect(shell(folder, `node -e "import('windrow/cdk')"`)).rejects.toThrow(
        "Cannot find package 'aws-cdk-lib'",
      );

      await follow('Check it', folder);
      const template = readFileSync(join(folder, 'cdk.out/HotRooms.template.json'), 'utf8');
      expect(template).toContain('AWS::DynamoDB::Table');
      expect(template).toContain(':too-warm');
    },
    600_000,
  );

  it('with no CDK of its own writes a project in another folder, which type-checks and has CDK', async () => {
    const [first, second] = [scratchFolder(), scratchFolder()];
    const variables = { WINDROW: await asTarball(await copyOfProject()), SECOND: second };
    await shell(first, 'npm init --yes\nnpm install --omit=peer "$WINDROW"\nnpx windrow init "$SECOND"', variables);
    await shell(second, 'npm install\nnpm run typecheck');
    expect(await shell(second, `node -e "import('windrow/cdk').then(console.log)"`)).toContain('WindrowStack');
  }, 600_000);
});
