import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { kinesisEvent } from 'windrow/testing';
import { Batch } from '../../functions/stream/batch.ts';
import { encodeTick } from '../../functions/stream/record.ts';
import { rank } from '../oracles/windows.ts';
import { jsonLines, startDev, startProcess, windrow } from '../support/processes.ts';
import { seeded } from '../support/random.ts';
import { eventually, scratchFolder } from '../support/scratch.ts';

const PLACES = [
  ['浙江省宁波市', '浙江省'],
  ['湖北省省直辖县级行政区划仙桃市', '湖北省'],
  ['广西桂林市', '广西壮族自治区'],
  ['内蒙古呼和浩特市', '内蒙古自治区'],
  ['黑龙江省哈尔滨市', '黑龙江省'],
  ['北京市海淀区', '北京市'],
  ['香港', '香港特别行政区'],
  ['海外', 'unknown'],
  [undefined, 'unknown'],
];
const AGES = [
  [0, '0-9'],
  [9, '0-9'],
  ['10', '10s'],
  [34, '30s'],
  [129, '120s'],
  [-1, 'unknown'],
  ['', 'unknown'],
  [null, 'unknown'],
];
const SEXES = [
  ['男', '男'],
  ['女', '女'],
  [undefined, 'unknown'],
];

describe('windrow dev', () => {
  it('shows all four jobs in the demo, and stops cleanly', async () => {
    const dev = await startDev(scratchFolder(), '--demo');
    for (const job of ['sensor-average', 'top-addresses', 'user-report', 'device-counts', 'lamp']) {
      await eventually(() => expect(dev.output.stdout).toMatch(new RegExp(`^${job} `, 'm')));
    }
    const states = () => dev.output.stdout.match(/(?<=^room-alarm .*kitchen\/temp +state=)\w+/gm)?.slice(0, 3);
    await eventually(() => expect(states()).toEqual(['raised', 'cleared', 'raised']));
    expect(await dev.end('SIGINT')).toMatchObject({ status: 0, stderr: '' });
  });

  it('holds its data folder and port, and takes the packed and plain records of a failed batch again', async () => {
    const folder = scratchFolder();
    const dev = await startDev(folder);
    const busy = (what: RegExp) => ({ status: 1, stderr: expect.stringMatching(what) });
    expect(await windrow(['dev', '--port', '0', '--data', folder])).toMatchObject(busy(/data folder .* is in use/));
    expect(await windrow(['dev', '--port', new URL(dev.url).port, '--data', scratchFolder()])).toMatchObject(
      busy(/Port \d+ is in use/),
    );

    const texts = ['a,1,1700000000000', 'a,2,1700000000000'];
    const batch = new Batch({ source: 'sensors' });
    for (const text of texts) batch.add({ text });
    const packed = batch.toRecord({ producer: 'p', shard: 's', counter: 1 });
    const records = [packed, encodeTick({ sentAt: 0, targets: [] }), Buffer.from(texts[0])];
    const event = kinesisEvent(records.map((data) => ({ data, sequence: '1', arrival: 0, partitionKey: 'any' })));
    const file = join(folder, 'batch.json');
    writeFileSync(file, JSON.stringify({ payload: JSON.stringify(event) }));
    expect(await windrow(['replay', file, '--data', folder])).toMatchObject({ status: 0 });
    await dev.reaches('sensor-average', { received: 3, counted: 3 });
  });

  it('follows revisions, takes mended events again, and keeps formulas text in CSV', async () => {
    const folder = scratchFolder();
    const dev = await startDev(
      folder,
      ...['window=1s', 'outOfOrder=0', 'idle=200ms'].flatMap((set) => ['--set', `sensor-average.${set}`]),
    );
    const follower = startProcess('cli/main.ts', ['results', 'sensor-average', '--follow', '--csv', '--data', folder]);
    await dev.call('/events/sensors', '=1+1,-2,1700000000000\n=1+1,oops,1700000000000');
    const row = "2023-11-14T22:13:20.000Z,2023-11-14T22:13:21.000Z,'=1+1";
    const first = `start,end,key,revision,count,mean,min,max\n${row},0,1,-2,-2,-2\n`;
    await eventually(() => expect(follower.output.stdout).toBe(first));
    const { stdout } = await windrow(['rejected', 'sensor-average', '--text', '--data', folder]);
    await windrow(['send', 'sensors', '--data', folder], stdout.replace('oops', '4'));
    await eventually(() => expect(follower.output.stdout).toBe(`${first}${row},1,2,1,-2,4\n`));
  });

  it('reports 100,000 registrations as the oracle does, across a kill -9', { tags: 'slow' }, async () => {
    const random = seeded('users');
    const people = Array.from({ length: 100_000 }, () => [random.pick(PLACES), random.pick(SEXES), random.pick(AGES)]);
    const folder = scratchFolder();
    const file = join(scratchFolder(), 'users.jsonl');
    for (const sent of [50_000, 100_000]) {
      const lines = people
        .slice(sent - 50_000, sent)
        .map(([place, sex, age]) => JSON.stringify({ BPLACE: place[0], SEX: sex[0], AGE: age[0], RNAME: '某**' }));
      writeFileSync(file, lines.join('\n'));
      const dev = await startDev(folder);
      expect(await windrow(['send', 'users', file, '--data', folder])).toMatchObject({ status: 0 });
      const [province, sex, ageGroup] = [0, 1, 2].map((field) =>
        rank(people.slice(0, sent).map((person) => person[field][1])),
      );
      await eventually(async () =>
        expect((await dev.rows('user-report')).at(-1)?.value).toEqual({ province, sex, ageGroup }),
      );
      const { stdout } = await windrow(['results', 'user-report', '--json', '--url', dev.url]);
      expect(jsonLines(stdout).at(-1).value.sex).toEqual(sex);
      expect((await windrow(['status', '--data', folder])).stdout).toContain(`received ${sent}, counted ${sent}`);
      await dev.end('SIGKILL');
    }
  });
});
