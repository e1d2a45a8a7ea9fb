import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { count, pipeline, sensorAverage, sensors, tumbling } from 'windrow';
import { inTimeOrder } from '../../cli/send/time-order.ts';
import { Spool } from '../../cli/spool.ts';
import { loadConfig } from '../../config/load.ts';
import { firstDifference, sensorOracle } from '../oracles/windows.ts';
import { startProcess, windrow, writeConfig } from '../support/processes.ts';
import { seeded } from '../support/random.ts';
import { eventually, recordingServer, scratchFolder } from '../support/scratch.ts';
import { startStack } from '../support/stack.ts';

const HOUR = 3_600_000;
const T = 1_700_002_800_000;
const strict = sensorAverage.with({ window: '1h', outOfOrder: '0s', allowedLateness: '0s', idle: '1h' });

function fileOf(lines: string[]) {
  const file = join(scratchFolder(), 'events.csv');
  writeFileSync(file, lines.join('\n'));
  return file;
}

describe('the order of time', () => {
  it('is that of a stable sort, with the timeless last, through several levels of runs', async () => {
    const random = seeded('sort');
    const source = { name: 's' };
    const events = Array.from({ length: 5000 }, (_, n) => ({
      source,
      text: `é${n}`,
      time: random.chance(0.05) ? -Infinity : random.int(-50, 50),
    }));
    async function* batches() {
      for (let at = 0; at < events.length; at += 7) yield events.slice(at, at + 7);
    }
    const times = [...Array.from({ length: 101 }, (_, n) => n - 50), -Infinity];
    const expected = times.flatMap((time) => events.filter((event) => event.time === time).map(({ text }) => text));
    const texts = [];
    await Spool.during(async (spool) => {
      for await (const batch of inTimeOrder(batches(), source, spool, { run: 5000, block: 1000, runs: 3 }))
        texts.push(...batch.map(({ text }) => text));
    });
    expect(texts).toEqual(expected);
  });
});

describe('windrow send', () => {
  it("sorts files for three shards, and tallies its own events apart from another producer's", async () => {
    const positive = pipeline('positive')
      .from(sensors)
      .filter(({ value }) => value > 0)
      .window(tumbling('1h'), { idle: '1h' })
      .aggregate(count());
    const stack = await startStack([strict, positive], 3);
    const random = seeded('send');
    const readings = Array.from({ length: 12_000 }, () => ({
      urn: random.pick(['a', 'b', 'c']),
      value: random.int(-9, 9),
      time: T + random.int(0, 24 * HOUR - 1),
    }));
    const lines = readings.map(({ urn, value, time }) => `${urn},${value},${time}`);
    const files = [fileOf(lines.slice(0, 5000)), fileOf([...lines.slice(5000), `a,oops,${T}`])];
    let isSending = true;
    const other = (async () => {
      while (isSending) await stack.call('/events/sensors', `other,oops,${T}`);
    })();
    const { status, stderr } = await windrow(['send', 'sensors', ...files, '--url', stack.url]);
    isSending = false;
    await other;

    const kept = readings.filter(({ value }) => value > 0).length;
    expect(status).toBe(0);
    expect(stderr).toContain('Sent 12001 events to sensors.\n');
    expect(stderr).toContain(
      'sensor-average: received 12001, counted 12000, filtered 0, duplicate 0, late 0, rejected 1.',
    );
    expect(stderr).toContain(
      `positive: received 12001, counted ${kept}, filtered ${12_000 - kept}, duplicate 0, late 0,`,
    );
    expect((await stack.status('positive')).rejected).toBeGreaterThan(1);
    for (let shard = 0; shard < 3; shard++) await stack.call('/events/sensors', `closer,1,${T + 24.5 * HOUR}`);
    await stack.closes('sensor-average', T + 24 * HOUR);
    expect(firstDifference(await stack.rows('sensor-average'), sensorOracle(readings, HOUR))).toBeUndefined();
  });

  it('sends a pipe as it comes unless told, and says why events were late', async () => {
    const stack = await startStack([strict]);
    const backwards = (day: number) => [2, 1, 0].map((hour) => `a,1,${T + (day * 24 + hour) * HOUR}`);
    const send = async (args: string[], lines: string[] = []) =>
      (await windrow(['send', 'sensors', ...args, '--url', stack.url], lines.join('\n'))).stderr;
    expect(await send([], backwards(0))).toMatch(/counted 1, .* late 2, .*windrow late sensor-average\n.*--order time/);
    expect(await send(['--order', 'time'], backwards(1))).toMatch(/counted 3, .* late 0, rejected 0\n$/);
    expect(await send([fileOf(backwards(2)), '--order', 'file'])).toMatch(/counted 1, .* late 2,/);
    expect(await send([fileOf(backwards(0))])).toMatch(
      /counted 0, .* late 3, .*\n.*behind what the pipeline had reached/,
    );
  });

  it("takes the times of a source with its own parse from the config, and counts an id's copies", async () => {
    const config = writeConfig(
      `import { count, defineSource, pipeline, tumbling } from 'windrow';
       const own = defineSource({ name: 'own', parse: Number, time: (time) => time, id: (text) => text });
       export default { pipelines: [pipeline('p').from(own).window(tumbling('1h'), { idle: '1h' }).aggregate(count())] };`,
    );
    const stack = await startStack(loadConfig(config).pipelines, 2);
    const file = fileOf([9, 5, 5, 1, 7, 3].map((day) => String(T + day * 24 * HOUR)));
    const { stderr } = await windrow(['send', 'own', file, '--config', config, '--url', stack.url]);
    expect(stderr).toContain('p: received 6, counted 5, filtered 0, duplicate 1, late 0, rejected 0');
  });

  it('names a file that is empty or given twice, and says at Ctrl-C how many events had gone', async () => {
    const { url, requests } = await recordingServer(({ body }) => [200, { accepted: body.split('\n').length }]);
    const [file, empty] = [fileOf(Array(10_000).fill('x')), fileOf([])];
    const sender = startProcess('cli/main.ts', ['send', 'own', file, empty, file, '--rate', '100', '--url', url]);
    const posted = () => requests.flatMap(({ body }) => body.match(/x/g) ?? []).length;
    await eventually(() => expect(posted()).toBeGreaterThan(0));
    const { status, stderr } = await sender.end('SIGINT');
    expect([status, ...stderr.split('\n')]).toEqual([
      130,
      expect.stringContaining(`${file}: it is given twice`),
      `${empty}: it has no events.`,
      `Interrupted. ${posted()} events had been sent.`,
      '',
    ]);
  });

  it.each([
    ['is older', () => [401, { error: 'Send the read token in the header X-Windrow-Token.' }], /them .* older release/],
    [
      'falls behind',
      (url: string) => [
        200,
        { events: Number(url.endsWith('=start')), pipelines: [], cursor: url.includes('?') ? 'on' : 'start' },
      ],
      /the other 1 is not known: the stack has them, but took none in 1 s/,
    ],
  ])('says what it could not know of a stack that %s', async (_, answer, message) => {
    const { url } = await recordingServer(({ url }) =>
      url.startsWith('/sent') ? answer(url) : [200, { accepted: 2 }],
    );
    expect(await windrow(['send', 'own', '--wait', '1', '--url', url], '1')).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(message),
    });
  });
});
