import { expect, it } from 'vitest';
import { pipeline, sensors, tumbling } from 'windrow';
import { wholeRow } from '../../cli/rows/whole-rows.ts';
import { deploy, MINUTE, T0 } from '../support/deployment.ts';
import { LARGE_ROWS, largeValue } from '../support/large-rows.ts';
import { jsonLines, startDev, windrow, writeConfig } from '../support/processes.ts';
import { eventually, scratchFolder } from '../support/scratch.ts';

it('results prints a row that is too large for a reply, whole and in its place', { tags: 'slow' }, async () => {
  const config = writeConfig(`import * as w from 'windrow'; export default { pipelines: [${LARGE_ROWS}] };`);
  const dev = await startDev(scratchFolder(), '--config', config);
  await dev.call('/events/sensors', ['a', 'large', 'z'].map((key) => `${key},1,${T0 / 2}`).join('\n'));
  await eventually(async () =>
    expect((await dev.rows('large')).map((row) => row.oversized)).toEqual([undefined, true, undefined]),
  );

  const rows = jsonLines((await windrow(['results', 'large', '--json', '--url', dev.url])).stdout);
  expect(rows.map(({ key, value }) => [key, value === (key === 'large' ? largeValue : key)])).toEqual([
    ['a', true],
    ['large', true],
    ['z', true],
  ]);
  expect(Object.keys(rows[1])).toEqual(Object.keys(rows[0]));
});

it('a row that is revised between its pieces is fetched again', { tags: 'slow' }, async () => {
  const job = pipeline('job')
    .from(sensors)
    .window(tumbling('1m'), { allowedLateness: '1h' })
    .aggregate({ create: () => 0, add: (n) => n + 1, merge: (a, b) => a + b, result: (n) => String(n).repeat(7e6) });
  const stack = deploy([job]);
  async function count() {
    await stack.commit([`a,1,${T0}`]);
    await stack.run(3 * MINUTE);
  }
  await count();
  const [listed] = await stack.rows('job');
  let calls = 0;
  async function call(path: string) {
    if (++calls === 3) await count();
    return stack.get(path);
  }
  const { revision, value } = await wholeRow({ call }, listed);
  expect([listed.revision, revision, value === '2'.repeat(7e6)]).toEqual([0, 1, true]);
});
