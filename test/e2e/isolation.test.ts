import { expect, it } from 'vitest';
import { firstDifference, sensorOracle } from '../oracles/windows.ts';
import { startDev, writeConfig } from '../support/processes.ts';
import { seeded } from '../support/random.ts';
import { eventually, scratchFolder } from '../support/scratch.ts';

const START = 1_700_002_800_000;
const WINDOW = 300_000;
const FAULTS = {
  loops: 'for (;;);',
  hungry: 'for (const all = []; ; ) all.push(new Array(100_000).fill(1.5));',
};

/** `sensor-average`, after two pipelines that give the same rows unless a fault comes first in their `result`. */
const configWith = (faults: Partial<typeof FAULTS>) => `
  import { pipeline, sensorAverage, sensors, tumbling } from 'windrow';
  const average = (name, fault) =>
    pipeline(name)
      .from(sensors)
      .keyBy(({ urn }) => urn)
      .window(tumbling(${WINDOW}))
      .aggregate({
        create: () => [],
        add: (values, { value }) => [...values, value],
        merge: (a, b) => [...a, ...b],
        result(values) {
          fault();
          const mean = values.reduce((a, b) => a + b) / values.length;
          return { count: values.length, mean, min: Math.min(...values), max: Math.max(...values) };
        },
      });
  export default {
    pipelines: [
      average('hungry', () => { ${faults.hungry ?? ''} }),
      average('loops', () => { ${faults.loops ?? ''} }),
      sensorAverage,
    ],
  };`;

it('a pipeline that loops and one that exhausts memory stop no other, and give every row once mended', {
  tags: 'slow',
}, async () => {
  const random = seeded('isolation');
  const folder = scratchFolder();
  const start = (faults) => startDev(folder, '--memory', '128', '--config', writeConfig(configWith(faults)));
  const readings = [];

  /** Sends the readings of one window, and gives the rows of those before it, which they close. */
  async function send(dev, window: number) {
    const closed = sensorOracle(readings, WINDOW);
    const more = Array.from({ length: 60 }, (_, n) => ({
      urn: `s${random.int(0, 5)}`,
      value: random.int(-50, 50),
      time: START + window * WINDOW + n * 1000,
    }));
    readings.push(...more);
    await dev.call('/events/sensors', more.map(({ urn, value, time }) => `${urn},${value},${time}`).join('\n'));
    return closed;
  }
  const gives = (dev, name: string, rows) =>
    eventually(async () => expect(firstDifference(await dev.rows(name), rows), name).toBeUndefined());

  const broken = await start(FAULTS);
  await send(broken, 0);
  await gives(broken, 'sensor-average', await send(broken, 1));
  for (const name of Object.keys(FAULTS)) {
    await broken.reaches(name, { stalled: true });
    expect((await broken.status(name)).problems, name).not.toEqual([]);
  }
  await gives(broken, 'sensor-average', await send(broken, 2));
  expect(await broken.status('sensor-average')).toMatchObject({ counted: 180, problems: [] });
  for (const name of Object.keys(FAULTS)) expect(await broken.rows(name), name).toEqual([]);
  expect(await broken.end('SIGINT')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('ran out of its 128 MB of memory'),
  });

  const mended = await start({});
  const rows = await send(mended, 3);
  expect(new Set(rows.map(({ end }) => end)).size).toBe(3);
  for (const name of ['sensor-average', ...Object.keys(FAULTS)]) {
    await gives(mended, name, rows);
    await eventually(async () => expect((await mended.status(name)).stalled, name).toBeFalsy());
    expect(await mended.status(name)).toMatchObject({ received: 240, counted: 240 });
  }
});
