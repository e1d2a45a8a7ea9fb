import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startDev, writeConfig } from '../support/processes.ts';
import { eventually, scratchFolder } from '../support/scratch.ts';

const T = 1_700_000_000_000;
const KEYS = [...'abcdefghijkl'];

/** A config in which `counts(name, groups, before)` counts each sensor's readings by the second. */
const configWith = (fields: string) =>
  writeConfig(`
    import { spawnSync } from 'node:child_process';
    import { existsSync, writeFileSync } from 'node:fs';
    import { pipeline, sensors, tumbling } from 'windrow';
    const has = (name) => existsSync(__dirname + '/' + name);
    const mark = (name) => writeFileSync(__dirname + '/' + name, '');
    const counts = (name, groups, before = () => {}) =>
      pipeline(name, { groups })
        .from(sensors)
        .keyBy(({ urn }) => urn)
        .window(tumbling('1s'), { outOfOrder: 0, idle: '1h' })
        .aggregate({ create: () => 0, add: (n) => n + 1, merge: (a, b) => a + b, result: (n) => (before(), n) });
    export default { ${fields} };`);

const send = (dev, second: number) =>
  dev.call('/events/sensors', KEYS.map((key) => `${key},1,${T + second * 1000}`).join('\n'));
const closes = (dev, name: string, windows: number) =>
  eventually(async () =>
    expect((await dev.rows(name)).map(({ key, value }) => key + value)).toEqual(
      Array.from({ length: windows }, () => KEYS.map((key) => `${key}1`)).flat(),
    ),
  );

it("groups run in processes of their own with the config's memory, and outlive one that fills it", {
  tags: 'slow',
}, async () => {
  const config = configWith(`memory: { fire: 160 }, pipelines: [
    counts('whole', 1, () => mark('whole ' + process.pid)),
    counts('grouped', 3, () => {
      mark('grouped ' + process.pid);
      if (has('died')) return;
      mark('died');
      for (const all = []; ; ) all.push(new Array(100_000).fill(1.5));
    }),
  ]`);
  const dev = await startDev(scratchFolder(), '--config', config);
  await send(dev, 0);
  await send(dev, 1);
  for (const name of ['whole', 'grouped']) await closes(dev, name, 1);
  const pidsOf = (name: string) =>
    readdirSync(join(config, '..')).flatMap((file) => (file.startsWith(`${name} `) ? file.split(' ')[1] : []));
  expect(pidsOf('grouped').length).toBeGreaterThanOrEqual(3);
  expect(pidsOf('whole').filter((pid) => pidsOf('grouped').includes(pid))).toEqual([]);
  expect(dev.output.stderr).toMatch(/Fire failed for a group.*ran out of its 160 MB/);
  expect(await dev.status('grouped')).toMatchObject({ groups: 3, stalled: false, problems: [] });
});

it('a pipeline that keeps its invocation busy does not hold up the next window of another', {
  tags: 'slow',
}, async () => {
  // It waits in a call that fire's watchdog cannot end, until the test's folder has gone.
  const wait = `setInterval(() => require('node:fs').existsSync(process.argv[1]) || process.exit(), 100)`;
  const config = configWith(`pipelines: [
    counts('quick', 1),
    counts('slow', 1, () => { mark('busy'); spawnSync(process.execPath, ['-e', "${wait}", __dirname]); }),
  ]`);
  const dev = await startDev(scratchFolder(), '--config', config);
  await send(dev, 0);
  await send(dev, 1);
  await eventually(() => expect(existsSync(join(config, '../busy'))).toBe(true));
  await send(dev, 2);
  await closes(dev, 'quick', 2);
  expect(await dev.status('slow')).toMatchObject({ stalled: false });
  expect(await dev.rows('slow')).toEqual([]);
});

it('the state of a removed pipeline is kept until dropState names it', async () => {
  const folder = scratchFolder();
  const start = (fields: string) => startDev(folder, '--config', configWith(fields));
  const undeployed = async (dev) => (await dev.call('/status')).undeployed;
  const both = await start("pipelines: [counts('kept', 1), counts('removed', 2)]");
  await send(both, 0);
  await send(both, 1);
  await closes(both, 'removed', 1);
  await both.end('SIGINT');

  const one = await start("pipelines: [counts('kept', 1)]");
  await send(one, 2);
  await closes(one, 'kept', 2);
  expect(await undeployed(one)).toEqual([expect.stringMatching(/^removed@/)]);
  await one.end('SIGINT');

  const dropping = await start("pipelines: [counts('kept', 1)], dropState: ['removed', 'kept']");
  await eventually(async () => expect(await undeployed(dropping)).toEqual([]));
  await send(dropping, 3);
  await closes(dropping, 'kept', 3);
});
