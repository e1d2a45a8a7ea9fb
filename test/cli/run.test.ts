import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { nabFiles, nabReadings } from '../oracles/nab.ts';
import { firstDifference, sensorOracle } from '../oracles/windows.ts';
import { describeWithData } from '../support/needs.ts';
import { jsonLines, windrow } from '../support/processes.ts';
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

  it('gives events with no time a simulated clock', async () => {
    const { stdout } = await windrow(['run', 'user-report', '--json', '--rate', '1'], '{"SEX":"女"}\n'.repeat(3));
    expect(jsonLines(stdout).map((row) => [row.end, row.value.sex[0].count])).toEqual([
      ['1970-01-01T00:00:02.000Z', 2],
      ['1970-01-01T00:00:04.000Z', 3],
    ]);
  });

  it.each([
    [['sensor-avrage'], 2, 'Did you mean "sensor-average"?'],
    [['sensor-average', '--set', 'windw=1m'], 2, 'Did you mean "window"?'],
    [['sensor-average', '--set', 'window=5'], 2, 'write a duration'],
    [['sensor-average', '--jsn'], 2, 'Did you mean --json?'],
    [['sensor-average', 'nowhere.csv'], 1, 'nowhere.csv: there is no such file'],
    [['sensor-average'], 1, 'Not one line was usable'],
  ])('answers %j with status %i and no stack trace', async (args, status, message) => {
    const result = await windrow(['run', ...args], 'nonsense');
    expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringContaining(message) });
    expect(result.stderr).not.toMatch(/^\s+at /m);
  });
});
