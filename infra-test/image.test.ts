import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { Publisher } from 'zeromq';
import { writeImageContext } from '../bridges/image.ts';
import { describeWithTool, findOnPath } from '../test/support/needs.ts';
import { eventually, freePort, scratchFolder } from '../test/support/scratch.ts';

describeWithTool('the bridge image', { found: findOnPath('buildah'), install: 'sudo apt-get install buildah' }, () => {
  it("builds on a base that holds only Node, and connects with zeromq's native module, not as root", async () => {
    const folder = scratchFolder();
    const storage = ['--storage-driver', 'vfs', '--root', join(folder, 'root'), '--runroot', join(folder, 'run')];
    const buildah = (...args: string[]) =>
      execFileSync('buildah', [...storage, ...args], { encoding: 'utf8', stdio: 'pipe' }).trim();

    const [base, context] = [join(folder, 'base'), join(folder, 'context')];
    const libraries = execFileSync('ldd', [process.execPath], { encoding: 'utf8' }).match(/\/\S+/g);
    for (const library of libraries) cpSync(library, join(base, library), { dereference: true });
    cpSync(process.execPath, join(base, 'usr/local/bin/node'), { dereference: true });
    const scratch = buildah('from', 'scratch');
    buildah('copy', scratch, base, '/');
    buildah('commit', '--rm', scratch, 'base');
    mkdirSync(context);
    writeImageContext(context);
    buildah(
      'build',
      '--isolation',
      'chroot',
      '--pull-never',
      '--format',
      'docker',
      '--build-arg',
      'BASE=base',
      '--tag',
      'bridge',
      context,
    );
    const { User, Cmd, Healthcheck } = JSON.parse(buildah('inspect', '--type', 'image', 'bridge')).Docker.config;
    expect(User).toBe('1000:1000');

    const publisher = new Publisher({ linger: 0 });
    onTestFinished(() => publisher.close());
    await publisher.bind('tcp://127.0.0.1:*');
    const port = await freePort();
    const settings = Object.entries({
      ...process.env,
      WINDROW_STREAM: 'none',
      WINDROW_ZMQ_ENDPOINTS: publisher.lastEndpoint,
      WINDROW_HEALTH_PORT: port,
    })
      .filter(([name]) => /^(AWS|WINDROW)_/.test(name))
      .flatMap(([name, value]) => ['--env', `${name}=${value}`]);
    const run = ['run', '--isolation', 'chroot', ...settings, buildah('from', '--pull-never', 'bridge'), '--'];
    expect(() => buildah(...run, ...Healthcheck.Test.slice(1))).toThrow('fetch failed');
    const bridge = spawn('buildah', [...storage, ...run, ...Cmd], {
      detached: true,
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    const exited = once(bridge, 'exit');
    try {
      await eventually(
        async () => expect(await (await fetch(`http://127.0.0.1:${port}`)).json()).toMatchObject({ problem: null }),
        30_000,
      );
      buildah(...run, ...Healthcheck.Test.slice(1));
    } finally {
      process.kill(-bridge.pid, 'SIGKILL');
      await exited;
    }
  });
});
