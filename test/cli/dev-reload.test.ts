import { readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { settingsHeld, stateChanges } from '../../cli/local/changes.ts';
import { claimFolder } from '../../cli/local/data-folder.ts';
import { loadProject } from '../../cli/local/project.ts';
import { compile, loadConfig } from '../../config/load.ts';
import { startDev, writeConfig } from '../support/processes.ts';
import { eventually, scratchFolder } from '../support/scratch.ts';

const HOUR = 3_600_000;
const T = 1_700_002_800_000;

const configWith = (window: string) => `import { count, pipeline, sensors, tumbling } from 'windrow';
import { limit } from './limit.ts';
const hot = pipeline('hot').from(sensors).filter(({ value }) => value > limit).keyBy(({ urn }) => urn);
export default { pipelines: [hot.window(tumbling('${window}'), { idle: '1h' }).aggregate(count())] };`;

describe('windrow dev, as its files change', () => {
  it('takes a new threshold, runs on through slips, and loses no event', async () => {
    const project = scratchFolder();
    function save(name: string, text: string) {
      writeFileSync(join(project, 'saving'), text);
      renameSync(join(project, 'saving'), join(project, name));
    }
    save('limit.ts', 'export const limit = 30;');
    save('config.ts', configWith('1h'));
    const dev = await startDev(scratchFolder(), '--config', join(project, 'config.ts'));

    // One producer never pauses, with values that pass every threshold.
    let [steady, isSending] = [0, true];
    const producer = (async () => {
      for (; isSending; await setTimeout(100)) steady += (await dev.call('/events/sensors', `steady,99,${T}`)).accepted;
    })();
    const values = [5, 15, 25, 35];
    const expected: [string, number][] = [];
    async function probe(limit: number) {
      const key = `probe-${expected.length}`;
      expected.push([key, values.filter((value) => value > limit).length]);
      await dev.call('/events/sensors', values.map((value) => `${key},${value},${T}`).join('\n'));
      const filtered = expected.reduce((sum, [, counted]) => sum + values.length - counted, 0);
      await dev.reaches('hot', { filtered });
    }
    async function edit(name: string, text: string, says: RegExp) {
      const from = dev.output.stderr.length;
      save(name, text);
      await eventually(() => expect(dev.output.stderr.slice(from)).toMatch(says));
    }

    await probe(30);
    await edit('limit.ts', 'export const limit = 20;', /^Reloaded\.\nState is kept for hot\.\n/);
    await probe(20);
    await edit('limit.ts', '\nexport const limit = ;', /limit\.ts:2: Unexpected.*\nNot reloaded/);
    await probe(20);
    await edit('limit.ts', 'export const limit = 0;\n\nfor (;;);', /limit\.ts:3: loading is still here/);
    await edit('limit.ts', `export { limit } from './new.ts';`, /limit\.ts:1: Could not resolve.*\nNot reloaded/);
    await edit('new.ts', `export const limit = 0;\nthrow new Error('oops');`, /new\.ts:2: oops\nNot reloaded/);
    await probe(20);
    await edit('new.ts', 'export const limit = 10;', /^Reloaded\.\nState is kept for hot\.\n/);
    await probe(10);
    isSending = false;
    await producer;

    await dev.call('/events/sensors', `closer,99,${T + 1.5 * HOUR}`);
    await dev.closes('hot', T + HOUR);
    expect((await dev.rows('hot')).map(({ key, value }) => [key, value])).toEqual([...expected, ['steady', steady]]);
    await edit('config.ts', configWith('2h'), /hot starts from empty state.* \(hot@\w+\) is kept/);
    expect(await dev.end('SIGINT')).toMatchObject({ status: 0, stderr: expect.not.stringContaining('failed') });
  });

  it.each([
    [`[sensorAverage.with({ windw: '1h' })],`, /config\.ts:3: .*windw/],
    ['[sensorAverage],\nshard: 2,', /config\.ts:4: .*"shard"/],
    ['[sensorAverage],\n\nmemory: { fire: 1 },', /config\.ts:5: memory\.fire/],
    [`[sensorAverage],\nkeepResults: 'soon',`, /config\.ts:4: keepResults/],
    ['[sensorAverage, sensorAverage],', /config\.ts: Two pipelines/],
  ])('gives the line of what is refused in %j', (rest, message) => {
    const file = writeConfig(`import { sensorAverage } from 'windrow';\nexport default {\npipelines: ${rest}\n};`);
    expect(() => loadConfig(file)).toThrow(message);
  });

  it('names the files of --pipeline that do not fit together', async () => {
    const file = writeConfig(`export { sensorAverage } from 'windrow';`);
    const recipe = { config: undefined, asked: [compile(file), 'sensor-average'], sets: [], isDemo: false };
    await expect(loadProject(recipe)).rejects.toThrow(`${file}, sensor-average: Two pipelines`);
  });

  it('says what becomes of each state, and which settings must wait', () => {
    const project = (states: object, settings = {}) => ({ states: new Map(Object.entries(states)), settings });
    const before = project({ same: ['same@1'], back: ['back@2'], staged: ['staged@1', 'staged@2'], gone: ['gone@1'] });
    const after = project(
      { same: ['same@1'], back: ['back@1'], staged: ['staged@1', 'staged@3'], fresh: ['fresh@1'] },
      { dropState: ['gone', 'old@1'], mqtt: {}, shards: 2 },
    );
    const accounts = new Map(['back@1', 'old@1'].map((stateId) => [stateId, { isUsed: true }]));
    expect([...stateChanges(before, after, { accounts }), ...settingsHeld(before, after)]).toEqual(
      [
        /^State is kept for same\.$/,
        /^back resumes .*\(back@2\) is kept/,
        /^A later stage of staged starts from empty state.*\(staged@2\) is kept/,
        /^fresh is new/,
        /^gone is removed\. The old state is deleted/,
        /^old@1 is deleted/,
        /mqtt .* started again/,
        /shards .* new data folder/,
      ].map((line) => expect.stringMatching(line)),
    );
  });
});

it("keeps a folder's token, the first release's too, through a run with the user's own", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'stack.json'), JSON.stringify({ version: 1, token: 'from0the0first0release' }));
  for (let start = 0; start < 2; start++) {
    const claimed = await claimFolder(folder);
    claimed.announce('http://127.0.0.1:1', undefined);
    claimed.release();
    expect(claimed.token).toBe('from0the0first0release');
  }
  expect(readFileSync(join(folder, 'token'), 'utf8').trim()).toBe('from0the0first0release');
  expect(statSync(join(folder, 'token')).mode & 0o777).toBe(0o600);
});
