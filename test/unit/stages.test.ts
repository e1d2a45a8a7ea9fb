import { describe, expect, it } from 'vitest';
import { count, from, last, max, pipeline, running, session, sum, tumbling } from 'windrow';
import { deploy, MINUTE } from '../support/deployment.ts';
import { brief, job, lefts, line, other, runOver, thirds } from '../support/moments.ts';

const same = (value) => value;
const minutes = (options = {}, groups = 1) => job({ groups }).window(tumbling('1m'), options).aggregate(sum(same));
const LINES = [line(0, 'a', 1), line(59.999, 'a', 2), line(60, 'b', 4), line(299.999, 'a', 8), line(300, 'a', 16)];

async function through(built, lines = LINES) {
  const stack = deploy([built], { shards: 2 });
  await stack.commit(lines);
  await stack.run(15 * MINUTE);
  return { stack, rows: brief(await stack.rows('job')) };
}

describe.each([1, 3])('with %i groups', (groups) => {
  it.each([
    [
      'a later window keeps the key, and closes with no further input',
      (first) => first.window(tumbling('5m')).aggregate(max(same)),
      [
        [300, 'a', 8],
        [300, 'b', 4],
        [600, 'a', 16],
      ],
    ],
    [
      'a later stage may have other keys',
      (first) =>
        first
          .keyBy((total, key) => (total > 3 ? 'large' : key))
          .window(tumbling('10m'))
          .aggregate(sum(same)),
      [
        [600, 'a', 3],
        [600, 'large', 28],
      ],
    ],
    [
      "a window's row has the time just before its end",
      (first) => first.filter((_, key) => key === 'b').alarm({ when: (total) => total > 0 }),
      [[119.999, 'b', { state: 'raised' }]],
    ],
    [
      'there may be three stages, and a ranking in the last',
      (first) => first.window(running('5m')).aggregate(count()).window(tumbling('10m')).aggregate(last(same)).top(1),
      [[600, null, [{ key: 'a', value: 3 }]]],
    ],
  ])('%s', async (_, then, expected) => {
    const built = then(minutes({}, groups));
    expect((await through(built)).rows).toEqual(expected);
    expect(runOver(built, LINES).rows).toEqual(expected);
  });
});

it('a result goes on as it is, and not as JSON', async () => {
  const sets = job()
    .map((value) => new Set([value]))
    .window(tumbling('1m'))
    .reduce((a, b) => new Set(Array.from(a).concat(Array.from(b))));
  const { rows } = await through(sets.window(tumbling('10m')).aggregate(sum((set) => set.size)));
  expect(rows).toEqual([
    [600, 'a', 4],
    [600, 'b', 1],
  ]);
});

it('allowedLateness is a delay before a later stage, and none by default', async () => {
  const lines = [line(0, 'a', 1), line(100, 'a', 2), line(1, 'a', 4), line(130, 'a', 8), line(2, 'a', 16)];
  const totals = (options) => minutes(options).process({ onValue: (_, total, { emit }) => void emit(total) });
  const [strict, lenient] = [await through(totals({}), lines), await through(totals({ allowedLateness: '1m' }), lines)];
  expect([strict, lenient].map(({ rows }) => rows.map(([, , total]) => total))).toEqual([
    [1, 2, 8],
    [5, 2, 8],
  ]);
  expect(await lenient.stack.status('job')).toMatchObject({ late: 1, revisions: 0 });
});

it('a session that has been passed on is never reopened', async () => {
  const stack = deploy([job().window(session('30s')).aggregate(count()).window(tumbling('10m')).aggregate(sum(same))]);
  await stack.commit([line(0, 'a'), line(45, 'b')]);
  await stack.run(1000);
  await stack.commit([line(30, 'a')]);
  await stack.run(15 * MINUTE);
  expect(brief(await stack.rows('job'))).toEqual([
    [600, 'a', 1],
    [600, 'b', 1],
  ]);
  expect(await stack.status('job')).toMatchObject({ counted: 2, late: 1 });
});

it('a later stage may join a third source, which is waited for', async () => {
  const stack = deploy([
    job()
      .join(other(), { within: '1s' })
      .map(({ right }) => right)
      .enrich(other(thirds)),
  ]);
  for (const name of ['lefts', 'rights']) await stack.commit([line(10, 'a', 1), line(100, 'a', 2)], 0, name);
  await stack.run(5000);
  await stack.commit([line(10, 'a', 7), line(101, 'a', 8)], 0, 'thirds');
  await stack.run(MINUTE);
  expect(brief(await stack.rows('job'))).toEqual([
    [10, 'a', { left: 1, right: 7 }],
    [100, 'a', { left: 2, right: 7 }],
  ]);
});

it("the open rows are the last stage's, and the status is of all", async () => {
  const stack = deploy([minutes().window(tumbling('1h')).aggregate(sum(same))]);
  await stack.commit(LINES);
  await stack.run(1000);
  expect(brief((await stack.get('/open/job')).results)).toEqual([
    [3600, 'a', 3],
    [3600, 'b', 4],
  ]);
  expect(await stack.status('job')).toMatchObject({
    window: 'tumbling 1m, event time, then tumbling 1h',
    waiting: { reason: 'waiting for later events, or 9 s of silence' },
  });
  expect((await stack.get('/status')).undeployed).toEqual([]);
});

describe('code that fails between two stages', () => {
  const BREAKS = {
    'a map of the results': (first, check) => first.map(check).window(tumbling('10m')).aggregate(sum(same)),
    keyBy: (first, check) =>
      first
        .keyBy((total, key) => check(total) && key)
        .window(tumbling('10m'))
        .aggregate(sum(same)),
    'an aggregate': (first, check) => first.window(tumbling('10m')).aggregate(sum(check)),
  };

  it.each(Object.keys(BREAKS))('in %s stalls the pipeline, which loses nothing once it is mended', async (where) => {
    const broken = BREAKS[where](minutes(), (total) => (total === 4 ? total.a.b : total));
    const { stack, rows } = await through(broken);
    expect(rows).toEqual([]);
    const message = expect.stringMatching(/key "b".*Cannot read properties/);
    expect(await stack.status('job')).toMatchObject({ stalled: true, problems: [{ message }] });
    await stack.sleep(30 * 1440 * MINUTE);
    stack.redeploy([BREAKS[where](minutes(), same)]);
    await stack.run(2 * MINUTE);
    expect(brief(await stack.rows('job'))).toEqual([
      [600, 'a', 27],
      [600, 'b', 4],
    ]);
    expect(runOver(broken, LINES)).toMatchObject({ rows: [[600, 'a', 27]], problems: [message] });
  });
});

it('a change of a later stage keeps the state of the earlier', async () => {
  const totals = job().process({ onValue: (total = 0, value, { emit }) => emit(total + value) ?? total + value });
  const { stack } = await through(totals.window(tumbling('1m')).aggregate(count()), [line(0, 'a', 1)]);
  stack.redeploy([totals.window(tumbling('2m')).aggregate(max(same))]);
  await stack.commit([line(130, 'a', 2)]);
  await stack.run(5 * MINUTE);
  expect(brief(await stack.rows('job'))).toEqual([
    [60, 'a', 1],
    [240, 'a', 3],
  ]);
});

it("no key falls silent at the end of a run because another key's row is later than the last event", () => {
  const lines = [line(0, 'a'), line(1, 'b'), ['rights', line(2, 'a')]];
  expect(runOver(job().join(other(), { within: '1h', keep: 'left' }).silence('10m'), lines).rows).toEqual([]);
  const visits = job().window(session('30m')).aggregate(count());
  expect(runOver(visits.alarm({ when: same, for: '1s' }), [line(0, 'a'), line(60, 'b')]).rows).toEqual([]);
});

it('after the last event of a run, a timer still fires on the way to a row of its own key', () => {
  const lines = [line(0, 'a', 1), line(1, 'b', 1), line(61, 'a', 5)];
  expect(runOver(minutes().silence('30s'), lines).rows).toEqual([
    [89.999, 'a', { state: 'raised' }],
    [119.999, 'a', { state: 'cleared' }],
  ]);
  expect(runOver(minutes().alarm({ when: (total) => total > 1 }), lines).rows).toEqual([
    [119.999, 'a', { state: 'raised' }],
  ]);
});

it('settings go to the first stage, and groups to all', async () => {
  const built = minutes().window(tumbling('1h')).aggregate(sum(same)).with({ outOfOrder: '1m', groups: 2 });
  expect(built.options).toMatchObject({ outOfOrder: { value: '1m' }, allowedLateness: { value: '0s' } });
  expect([built.definition, built.definition.earlier].map(({ output }) => output.options)).toEqual([
    { groups: 2 },
    { outOfOrder: '1m', groups: 2 },
  ]);
});

it("a later stage may repeat the first one's time options, and a setting replaces both", () => {
  const options = { outOfOrder: '1m' };
  expect(minutes(options).silence('5m', options).with({ outOfOrder: '1s' }).options.outOfOrder.value).toBe('1s');
});

it("from may be given to an array's map", () => {
  const [first, second] = [lefts, thirds].map(from);
  expect(() => first.union(second)).not.toThrow();
});

it.each([
  [() => minutes().keyBy(String).timeBy(same), /timeBy\(\) belongs before the first/],
  [() => minutes().keyBy(String).union(other()), /union\(\) belongs before the first/],
  [() => minutes().keyBy(String).atOnce({ quiet: '1s' }), /atOnce\(\) belongs before the first/],
  [() => minutes().silence('1m', { time: 'arrival' }), /clock of the first: set time there/],
  [() => minutes().enrich(other(), { outOfOrder: '1m' }), /clock of the first: set outOfOrder there/],
  [() => minutes().silence('1m', { outOfOrder: '11s' }), /clock of the first: set outOfOrder there/],
  [() => job().enrich(other()).window(tumbling('1h'), { idle: '1h' }).aggregate(count()), /set idle there/],
  [() => job().union(other(), other(thirds)), /union\(\) takes one other side/],
  [() => job().union(other(), { idle: '1h' }), /Options go to the window, process or join/],
  [() => pipeline('job').from(lefts, thirds), /from\(\) takes one source/],
  [() => from(lefts, { idle: '1h' }), /from\(\) takes one source/],
  [() => job().keyBy(String, String), /keyBy\(\) takes one function/],
  [() => minutes().keyBy(String, String), /keyBy\(\) takes one function/],
  [() => job().timeBy(same, { outOfOrder: '1m' }), /timeBy\(\) takes one function/],
  [() => job().window(tumbling('1h')).aggregate(count(), sum(same)), /aggregate\(\) takes one aggregate/],
  [() => job().window(tumbling('1h')).reduce(Math.max, { idle: '1h' }), /reduce\(\) takes one function/],
  [() => minutes().enrich(other(lefts)), /only one stage may read it/],
  [() => minutes().silence('1m').with({ window: '5m' }), /Unknown job option "window"/],
])('a slip is refused as the pipeline is built (%#)', (build, message) => {
  expect(build).toThrow(message);
});
