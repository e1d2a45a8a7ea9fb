import { describe, expect, it } from 'vitest';
import { count, log, pipeline, running, sensors, session, sliding, tumbling } from 'windrow';
import { createHarness } from 'windrow/testing';
import { deploy, MINUTE, T0 } from '../support/deployment.ts';

const DAY = 1440 * MINUTE;
const keyed = (name: string, options = {}) =>
  pipeline(name, options)
    .from(sensors)
    .keyBy(({ urn }) => urn);
const healthy = keyed('healthy').window(tumbling('1m')).aggregate(count());
const total = { create: () => 0, add: (sum, { value }) => sum + value, merge: (a, b) => a + b, result: (sum) => sum };
const alarms = (stack) => stack.metrics.filter(([name]) => name === 'PipelineProblems').map(([, at]) => at);

/** For two minutes, the key a reads 1 and 2 in separate commits, and b reads 10. */
async function feed(stack) {
  for (let minute = 0; minute < 2; minute++) {
    await stack.commit([`a,1,${stack.now}`, `b,10,${stack.now}`]);
    await stack.commit([`a,2,${stack.now}`]);
    await stack.run(MINUTE);
  }
  await stack.run(2 * MINUTE);
}

const HEALTHY_ROWS = [1, 2].flatMap((minute) => [
  ['a', minute, 2],
  ['b', minute, 1],
]);
const TUMBLED = [1, 2].flatMap((minute) => [
  ['a', minute, 3],
  ['b', minute, 10],
]);

const WINDOWS = {
  tumbling: [tumbling('1m'), TUMBLED],
  sliding: [sliding('2m', '1m'), [...TUMBLED.slice(0, 2), ['a', 2, 6], ['b', 2, 20], ['a', 3, 3], ['b', 3, 10]]],
  running: [running('1m'), [...TUMBLED.slice(0, 2), ['a', 2, 6], ['b', 2, 20]]],
  session: [session('30s'), TUMBLED.map(([key, minute, value]) => [key, minute - 0.5, value])],
};

describe.each(Object.entries(WINDOWS))('in %s windows', (_, [window, expected]) => {
  const BROKEN = {
    'result() throws': { result: (sum) => (sum % 3 === 0 ? JSON.parse('{') : sum) },
    'result() throws null': { result: (sum) => (sum % 3 === 0 ? new Function('throw null')() : sum) },
    'result() is async': { result: (sum) => (sum % 3 === 0 ? Promise.reject(new Error('later')) : sum) },
    'merge() throws': { merge: (a, b) => (a + b < 10 ? JSON.parse('{') : a + b) },
    'merge() gives NaN': { merge: (a, b) => (a + b < 10 ? Number.NaN : a + b) },
  };

  it.each(Object.keys(BROKEN))('a key whose %s costs no other its row, and has its own once mended', async (fault) => {
    const job = (parts) =>
      keyed('job')
        .window(window)
        .aggregate({ ...total, ...parts })
        .to(log());
    const stack = deploy([healthy, job(BROKEN[fault])]);
    await feed(stack);
    expect(await stack.brief('healthy')).toEqual(HEALTHY_ROWS);
    expect(await stack.brief('job')).toEqual(expected.filter(([key]) => key === 'b'));
    expect(await stack.status('job')).toMatchObject({
      stalled: false,
      owesRows: true,
      problems: [{ message: expect.stringContaining('"a" has no row') }],
    });

    await stack.run(10 * MINUTE);
    expect(alarms(stack).at(-1)).toBeGreaterThan(stack.now - 2 * MINUTE);
    await stack.sleep(30 * DAY);
    stack.redeploy([healthy, job({})]);
    await stack.run(MINUTE);
    expect(await stack.brief('job')).toEqual(expected);
    expect(stack.queued).toHaveLength(expected.length);
    expect(await stack.status('job')).toMatchObject({ owesRows: false });
    const mendedAt = stack.now;
    await stack.run(10 * MINUTE);
    expect(alarms(stack).at(-1)).toBeLessThanOrEqual(mendedAt);
  });

  it('a pipeline that hangs is set apart, outlasts the log, and gives every row once mended', async () => {
    let calls = 0;
    function hang() {
      for (calls++; ; );
    }
    const job = (result) =>
      keyed('job')
        .window(window)
        .aggregate({ ...total, result });
    const stack = deploy([job(hang), healthy], { bounds: { hangMillis: 500 } });
    await feed(stack);
    await stack.run(3 * MINUTE);
    expect(await stack.brief('healthy')).toEqual(HEALTHY_ROWS);
    expect(await stack.status('job')).toMatchObject({
      stalled: true,
      waiting: { reason: expect.stringContaining('mended') },
      problems: [{ message: expect.stringContaining('without returning') }],
    });
    expect(calls).toBeLessThanOrEqual(3);
    expect(await stack.get('/open/job')).toMatchObject({ results: [], note: expect.stringContaining('set apart') });

    stack.redeploy([healthy], { bounds: {} });
    await stack.run(6 * MINUTE);
    await stack.sleep(30 * DAY);
    stack.redeploy([job(total.result), healthy]);
    await stack.run(5 * MINUTE);
    expect(await stack.brief('job')).toEqual(expected);
    expect(await stack.status('job')).toMatchObject({ stalled: false, waiting: null });
  });
});

describe('a ranking whose code fails for one key', () => {
  it.each([
    ['throws', () => JSON.parse('{')],
    ['gives no score', () => undefined],
  ])('waits rather than leave the key out, if it %s', async (_, fail) => {
    const job = (by) => keyed('job').window(tumbling('1m')).aggregate(total).top(2, by);
    const stack = deploy([job((sum) => (sum === 10 ? fail() : sum))]);
    await feed(stack);
    expect(await stack.rows('job')).toEqual([]);
    expect((await stack.status('job')).problems[0].message).toContain('"b" cannot be ranked');
    stack.redeploy([job((sum) => sum)]);
    await stack.run(MINUTE);
    const ranking = [
      { key: 'b', value: 10 },
      { key: 'a', value: 3 },
    ];
    expect(await stack.brief('job')).toEqual([1, 2].map((minute) => [null, minute, ranking]));
  });
});

describe('a pipeline that owes more rows than may be kept', () => {
  it('stops, and loses none', async () => {
    const job = (result) =>
      keyed('job')
        .window(tumbling('1m'))
        .aggregate({ ...total, result });
    const stack = deploy([job(() => JSON.parse('{'))], { bounds: { owedBytes: 1 } });
    await feed(stack);
    expect(await stack.status('job')).toMatchObject({ stalled: true, owesRows: true });
    stack.redeploy([job(total.result)]);
    await stack.run(MINUTE);
    expect(await stack.brief('job')).toEqual(TUMBLED);
  });
});

describe('a result that JSON cannot hold', () => {
  it.each([
    [Number.NaN, 'NaN'],
    [1 / 0, 'Infinity'],
    [() => 1, 'a function'],
    [new Date(Number.NaN), 'an invalid Date'],
    [new Map([1, 2].map((x) => [{ x }, x])), 'a Map whose keys are the same as text'],
  ])('such as %s is null in its row, and is reported', async (odd, name) => {
    const job = keyed('job')
      .window(tumbling('1m'))
      .aggregate(count())
      .map((n) => ({ n, odd }));
    const harness = createHarness(job, { now: T0 });
    await harness.send(`a,1,${T0}`);
    await harness.advance('2m');
    expect(await harness.rows()).toMatchObject([{ value: { n: 1, odd: null } }]);
    expect((await harness.status()).problems[0].message).toContain(`holds ${name}`);
  });
});

describe('a reduced value that gains a field', () => {
  const flow = pipeline('job').from(sensors);
  const widened = (combine) =>
    flow
      .map(({ value }) => ({ n: 1, total: value }))
      .window(running('1m'))
      .reduce(combine);

  it('is reported, and not merged with old state until the code can', async () => {
    const before = flow
      .map(() => ({ n: 1 }))
      .window(running('1m'))
      .reduce((a, b) => ({ n: a.n + b.n }));
    const after = widened((a, b) => ({ n: a.n + b.n, total: a.total + b.total }));
    const able = widened((a, b) => ({ n: a.n + b.n, total: (a.total ?? 0) + (b.total ?? 0) }));
    const harness = createHarness(before, { now: T0 });
    for (const [value, next] of [
      [1, after],
      [5, after],
      [7, able],
      [100, able],
    ]) {
      await harness.send(`a,${value},${T0}`);
      await harness.advance('6m');
      await harness.redeploy(next);
    }
    expect((await harness.rows()).map((row) => row.value)).toEqual([
      { n: 1 },
      { n: 1, total: 5 },
      { n: 2, total: 12 },
      { n: 4, total: 112 },
    ]);
    expect((await harness.status()).problems).toMatchObject([{ message: expect.stringContaining('other fields') }]);
  });
});

describe('rows of a pipeline with no window', () => {
  it('that were committed before a version bump are sent once by the new version', async () => {
    const job = (version) => keyed('job', { version }).to(log());
    const stack = deploy([job(1)]);
    await stack.commit([`a,1,${T0}`, `a,1,${T0}`]);
    stack.redeploy([job(2)]);
    await stack.commit([`a,3,${T0}`]);
    await stack.run(10 * MINUTE);
    stack.redeploy([job(1)]);
    await stack.run(10 * MINUTE);
    expect(stack.queued.map((row) => row.value.value).sort()).toEqual([1, 1, 3]);
    expect(new Set(stack.queued.map((row) => row.id)).size).toBe(3);
  });
});
