import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { run } from '../../cli/commands/run.ts';
import { rowText } from '../../cli/output.ts';
import { padded } from '../../cli/rows/width.ts';
import { nabFiles, nabReadings } from '../oracles/nab.ts';
import { firstDifference, sensorOracle } from '../oracles/windows.ts';
import { describeWithData } from '../support/needs.ts';
import { jsonLines, windrow, writeConfig } from '../support/processes.ts';
import { scratchFolder } from '../support/scratch.ts';

const MINUTE = 60_000;

describeWithData('windrow run on the NAB files', () => {
  it.each([
    ['tumbling', [], 5 * MINUTE, 5 * MINUTE],
    ['sliding', ['--set', 'window=1h', '--set', 'slide=25m'], 60 * MINUTE, 25 * MINUTE],
  ])('equals the oracle for %s windows', async (_, sets, size, slide) => {
    expect(nabFiles()).toHaveLength(8);
    for (const file of nabFiles()) {
      const { stdout, status } = await windrow(['run', 'sensor-average', file, '--json', ...sets]);
      expect(status).toBe(0);
      expect(firstDifference(jsonLines(stdout), sensorOracle(nabReadings(file), size, slide)), file).toBeUndefined();
    }
  });
});

it.each([
  ['cafe', 2],
  ['cafe\u0301', 2],
  ['北京', 2],
  ['👩‍🔧', 4],
  ['longer than that', 0],
])('the key %s takes %i spaces to fill six columns of a table', (key, spaces) => {
  expect(padded(key, 6)).toBe(key + ' '.repeat(spaces));
});

it('a revised row says that it is one', () => {
  expect([0, 2].map((revision) => rowText({ value: 26, revision }))).toEqual(['26', '26 (revision 2)']);
});

describe('windrow run', () => {
  it('reports a bad line by its place, and counts the rest', async () => {
    const input = 'a,1,1700000000000\na,,1700000000000\na,1700000001000,3\n';
    const { stdout, stderr, status } = await windrow(['run', 'sensor-average', '-', '--json'], input);
    expect(status).toBe(0);
    expect(jsonLines(stdout)).toMatchObject([{ key: 'a', revision: 0, value: { count: 2, mean: 2 } }]);
    expect(stderr).toContain('stdin:2: the value "" is not a number');
    expect(stderr).toContain('received 3, counted 2, filtered 0, duplicate 0, late 0, rejected 1');
  });

  it("runs a user's own file from a folder that has installed nothing", async () => {
    const file = join(scratchFolder(), 'hot.ts');
    writeFileSync(
      file,
      `import { max, pipeline, sensors, tumbling } from 'windrow';
       export default pipeline('hot').from(sensors).window(tumbling('1m')).aggregate(max((r) => r.value));`,
    );
    const { stdout } = await windrow(['run', file, '--json'], 'a,1,1700000000000\nb,7,1700000000000');
    expect(jsonLines(stdout)).toMatchObject([{ pipeline: 'hot', key: null, value: 7 }]);
  });

  describe('in a project', () => {
    const config = () =>
      writeConfig(
        `import { count, defineConfig, pipeline, sensorAverage, sensors, tumbling } from 'windrow';
         const keyed = pipeline('hourly').from(sensors).keyBy((r) => r.urn);
         const hourly = keyed.window(tumbling('1h')).aggregate({ n: count() });
         export default defineConfig({ pipelines: [hourly, sensorAverage.with({ window: '1d' })] });`,
      );
    const input = '=a,1,1700000000000\n"b,c",2,1700000000000';

    it("runs the config's pipeline, with its options", async () => {
      const { stdout, stderr } = await windrow(['run', 'sensor-average', '--json', '--config', config()], input);
      expect(jsonLines(stdout)[0]).toMatchObject({
        start: '2023-11-14T00:00:00.000Z',
        end: '2023-11-15T00:00:00.000Z',
      });
      expect(stderr).toContain('sets window for sensor-average');
    });

    it("picks one of a file's pipelines, and writes CSV that a spreadsheet will not run", async () => {
      const file = config();
      expect(await windrow(['run', file], input)).toMatchObject({
        status: 2,
        stderr: expect.stringContaining('--pipeline with one of hourly, sensor-average'),
      });
      const window = '2023-11-14T22:00:00.000Z,2023-11-14T23:00:00.000Z';
      expect((await windrow(['run', file, '--pipeline', 'hourly', '--csv'], input)).stdout).toBe(
        `start,end,key,revision,n\n${window},'=a,0,1\n${window},"b,c",0,1\n`,
      );
    });

    it("lists the config's pipelines before the other built-in ones", async () => {
      const { stdout } = await windrow(['list', '--config', config()]);
      expect(stdout).toMatch(
        /^hourly: tumbling 1h, event time .*^sensor-average: .*?window=1d .*^Built in, .*^top-addresses: /ms,
      );
    });
  });

  it('gives one message for a table of which no line can be read', async () => {
    const { stderr, status } = await windrow(['run', 'sensor-average'], 'a,1,soon\n'.repeat(5000));
    expect(status).toBe(1);
    expect(stderr.match(/.*soon.*/g)).toEqual([
      expect.stringContaining('Not one line was usable, of 5000. stdin:1: the timestamp'),
    ]);
  });

  it('gives the same rows for a long input that is out of order', async () => {
    const readings = Array.from({ length: 120_000 }, (_, n) => ({
      urn: `s${n % 7}`,
      value: n % 13,
      time: 1.7e12 + ((n * 7919) % 120_000) * 50,
    }));
    const input = readings.map(({ urn, value, time }) => `${urn},${value},${time}`).join('\n');
    const { stdout } = await windrow(['run', 'sensor-average', '--json'], input);
    expect(firstDifference(jsonLines(stdout), sensorOracle(readings, 5 * MINUTE))).toBeUndefined();
  });

  it('shows the first few of many skipped calls, and counts them all', async () => {
    const file = writeConfig(
      `import { pipeline, sensors } from 'windrow';
       export default pipeline('p').from(sensors).process({ onValue: (_, r) => r.missing.field });`,
    );
    const input = Array.from({ length: 5000 }, (_, n) => `a,1,${1.7e12 + n}`).join('\n');
    const { stderr, status } = await windrow(['run', file], input);
    expect([status, stderr.match(/onValue\(\) failed/g).length]).toEqual([1, 20]);
    expect(stderr).toMatch(/4980 more problems.*rejected 0, skipped 5000\n$/s);
  });

  it('gives events with no time a simulated clock', async () => {
    const { stdout } = await windrow(['run', 'user-report', '--json', '--rate', '1'], '{"SEX":"女"}\n'.repeat(3));
    expect(jsonLines(stdout).map((row) => [row.end, row.value.sex[0].count])).toEqual([
      ['1970-01-01T00:00:02.000Z', 2],
      ['1970-01-01T00:00:04.000Z', 3],
    ]);
  });

  it.each([
    [['windw=1m'], 'DefinitionError', 'Did you mean "window"?'],
    [['window=5'], 'DefinitionError', 'write a duration'],
    [[], 'CommandError', 'nowhere.csv: there is no such file'],
  ])('refuses a missing file and --set %j with a %s', async (set, name, message) => {
    await expect(run('sensor-average', ['nowhere.csv'], { set, rate: 50 })).rejects.toMatchObject({
      name,
      message: expect.stringContaining(message),
    });
  });

  it.each([
    [['sensor-avrage'], 2, 'Did you mean "sensor-average"?'],
    [['sensor-average', '--jsn'], 2, 'Did you mean --json?'],
    [['sensor-average'], 1, 'Not one line was usable'],
  ])('answers %j with status %i and no stack trace', async (args, status, message) => {
    const result = await windrow(['run', ...args], 'nonsense');
    expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringContaining(message) });
    expect(result.stderr).not.toMatch(/^\s+at /m);
  });
});
