import { describe, expect, it } from 'vitest';
import { pipeline } from 'windrow';
import { deploy, MINUTE, T0 } from '../support/deployment.ts';
import { brief, job, lefts, line, runOver, START } from '../support/moments.ts';

const [RAISED, CLEARED] = [{ state: 'raised' }, { state: 'cleared' }];
const DAY = 1440 * MINUTE;

const echo = { onValue: (_, value, { emit }) => void emit(value) };

async function through(built, lines, changes = {}) {
  const stack = deploy([built], changes);
  await stack.commit(lines);
  await stack.run(20 * MINUTE);
  return { stack, rows: brief(await stack.rows('job')), status: await stack.status('job') };
}

describe('order', () => {
  it('is that of time, then of arrival, across shards', async () => {
    const stack = deploy([job().process(echo)], { shards: 2 });
    await stack.commit([line(5, 'a', 4), line(3, 'a', 9)], 1);
    await stack.run(1000);
    await stack.commit([line(3, 'a', 1), line(1, 'a', 7), line(3, 'a', 0)], 0);
    await stack.run(MINUTE);
    expect((await stack.rows('job')).map(({ value }) => value)).toEqual([7, 9, 1, 0, 4]);
  });

  it('makes a value late only once it is more than outOfOrder behind', async () => {
    const lines = [line(20, 'a', 1), line(10, 'a', 2), line(9.999, 'a', 3)];
    const { stack, rows, status } = await through(job().process(echo), lines);
    expect(rows.map(([, , value]) => value)).toEqual([2, 1]);
    expect(status).toMatchObject({ counted: 2, late: 1, waiting: null });
    expect((await stack.get('/late/job')).events).toMatchObject([
      { text: lines[2], reason: expect.stringMatching(/outOfOrder \(10s\)/) },
    ]);
  });

  it.each([{ outOfOrder: 0 }, { time: 'arrival' }])('keeps every value of one time, with %j', async (options) => {
    const stack = deploy([job().process(echo, options)]);
    for (const value of [3, 1, 2]) {
      await stack.commit([line(0, 'a', value)]);
      await stack.run();
    }
    await stack.run(MINUTE);
    expect((await stack.rows('job')).map(({ value }) => value)).toEqual([3, 1, 2]);
  });

  it('holds across the deltas that a run stows', () => {
    const lines = Array.from({ length: 50 }, (_, at) => line((at * 7) % 10, 'a', at));
    const sorted = lines.map((text) => JSON.parse(text)).sort((a, b) => a.at - b.at);
    const { rows } = runOver(job().process(echo), lines, { stow: (packed) => () => packed, stowEvery: 4 });
    expect(rows.map(([, , value]) => value)).toEqual(sorted.map(({ value }) => value));
  });
});

describe('a timer', () => {
  /** A value is how many seconds ahead to set it. One below 0 clears it, and 99 forgets the key. */
  const timed = job().process({
    onValue(count = 0, seconds, { time, wakeAt }) {
      wakeAt(seconds < 0 ? undefined : time + seconds * 1000);
      return seconds === 99 ? undefined : count + 1;
    },
    onTimer: (count, { emit }) => void emit(count),
  });

  it.each([
    ['fires with no further input', [line(0, 'a', 30)], [[30, 'a', 1]]],
    ['is moved later', [line(0, 'a', 30), line(1, 'a', 60)], [[61, 'a', 2]]],
    ['is moved earlier', [line(0, 'a', 60), line(1, 'a', 5)], [[6, 'a', 2]]],
    ['is cleared', [line(0, 'a', 30), line(1, 'a', -1)], []],
    ['goes with its key', [line(0, 'a', 30), line(1, 'a', 99)], []],
    ['fires after the values of its own time', [line(0, 'a', 5), line(5, 'a', 0), line(5, 'a', 0)], [[5, 'a', 3]]],
  ])('%s', async (_, lines, expected) => {
    expect((await through(timed, lines)).rows).toEqual(expected);
  });

  it('does not fire before its time, and the status says what it waits for', async () => {
    const stack = deploy([timed]);
    await stack.commit([line(0, 'a', 600)]);
    await stack.run(605_000);
    expect(await stack.rows('job')).toEqual([]);
    expect((await stack.status('job')).waiting).toEqual({
      end: new Date(START + 600_000).toISOString(),
      reason: 'waiting for later events, or 6 s of silence',
    });
    await stack.run(7000);
    expect(brief(await stack.rows('job'))).toEqual([[600, 'a', 1]]);
  });

  it('is reported if it goes at once, since its call returns no state', async () => {
    const forgetful = job().process({
      onValue: (_, __, { time, wakeAt }) => wakeAt(time + 1),
      onTimer: (state) => state,
    });
    const { status } = await through(forgetful, [line(0, 'a')]);
    expect(status).toMatchObject({ skipped: 1, problems: [{ message: expect.stringMatching(/returned no state/) }] });
  });

  it.each([30_000, START / 1000 + 30])('is refused %i, a delay or seconds, which would fire at once', (given) => {
    const built = job().process({ onValue: (_, __, { wakeAt }) => wakeAt(given) ?? 1, onTimer: () => 1 });
    expect(runOver(built, [line(0, 'a')]).problems).toEqual([expect.stringMatching(/a delay or epoch seconds/)]);
  });

  it('does not fire in a run after the last event', () => {
    expect(runOver(timed, [line(0, 'a', 10), line(0, 'b', 11), line(10, 'c', -1)]).rows).toEqual([[10, 'a', 1]]);
  });

  it.each([
    [({ time }) => time, /would fire for ever/],
    [() => Number.NaN, /takes epoch milliseconds or undefined, and was given NaN/],
    [() => new Date(), /takes epoch milliseconds/],
  ])('is refused a time that cannot work (%#)', async (timeOf, message) => {
    const logic = {
      onValue: (_, __, { wakeAt }) => wakeAt(0) ?? 1,
      onTimer: (state, context) => context.wakeAt(timeOf(context)) ?? state,
    };
    const { status } = await through(job().process(logic), [line(0, 'a')]);
    expect(status).toMatchObject({
      skipped: 1,
      waiting: null,
      problems: [{ message: expect.stringMatching(message) }],
    });
  });
});

describe('a call that fails', () => {
  const FAILURES = {
    throws: () => JSON.parse('{'),
    'returns a promise': async () => 1,
    'returns NaN': () => Number.NaN,
    'puts NaN into the state': () => [Number.NaN],
    'returns what cannot be stored': () => new URL('http://localhost'),
  };

  it.each(Object.keys(FAILURES))('leaves state, timer and rows as they were if it %s', async (how) => {
    const built = job().process({
      onValue(list = [], value, { time, emit, wakeAt }) {
        list.push(value);
        emit(list);
        wakeAt(time + 5000);
        return value === 13 ? FAILURES[how]() : list;
      },
      onTimer: (list, { emit }) => void emit(list.length),
    });
    const lines = [line(0, 'a', 1), line(1, 'a', 2), line(2, 'a', 13), line(9, 'b', 4)];
    const expected = [
      [0, 'a', [1]],
      [1, 'a', [1, 2]],
      [6, 'a', 2],
      [9, 'b', [4]],
    ];
    const { stack, rows, status } = await through(built, lines);
    expect(rows).toEqual([...expected, [14, 'b', 1]]);
    const message = expect.stringMatching(
      /^The key "a", at .*:02\.000Z, was left as it was, because onValue\(\) failed/,
    );
    expect(status).toMatchObject({ counted: 4, skipped: 1, stalled: false, problems: [{ message }] });
    expect(stack.metrics.map(([name]) => name)).toContain('PipelineProblems');
    expect(runOver(built, lines)).toMatchObject({ rows: expected, problems: [message] });
  });

  it('leaves a large state as it was, which is not copied for each call', async () => {
    const built = job().process({
      onValue(seen = new Set(), value, { emit }) {
        seen.add(value);
        if (value % 97 === 0) throw new Error('unlucky');
        if (value === 3000) emit(seen);
        return seen;
      },
    });
    const values = Array.from({ length: 3000 }, (_, at) => at + 1);
    const { rows, status } = await through(
      built,
      values.map((value) => line(value / 1000, 'a', value)),
    );
    expect(rows).toEqual([[3, 'a', values.filter((value) => value % 97 !== 0)]]);
    expect(status.skipped).toBe(30);
  });

  it('is the one that takes a state past its limit, though that is not measured for each call', () => {
    const built = job()
      .map(() => 'x'.repeat(2 ** 20))
      .process({ onValue: (texts = [], text, { emit }) => emit(texts.push(text)) ?? texts });
    const { rows, problems } = runOver(
      built,
      Array.from({ length: 18 }, (_, at) => line(at, 'a')),
    );
    expect(rows.at(-1)).toEqual([14, 'a', 15]);
    expect(problems).toEqual(Array(3).fill(expect.stringMatching(/would pass 16 MB/)));
  });

  it.each([(empty) => empty, (empty) => ({ ...empty })])('is one that changes what keys share (%#)', (start) => {
    const empty = { list: [] };
    const built = job().process({
      onValue: (state = start(empty), value, { emit }) => emit(state.list.push(value)) ?? state,
    });
    const { rows, problems } = runOver(built, [line(0, 'a'), line(1, 'b'), line(2, 'a')]);
    expect(rows).toEqual([
      [0, 'a', 1],
      [2, 'a', 2],
    ]);
    expect(problems).toEqual([expect.stringMatching(/"b".*also in an earlier first state/)]);
  });

  it('is not one that leaves what keys share as it is', () => {
    const empty = { count: 0, slots: new Array(3), seen: new Set([{}]), bytes: Buffer.from('a') };
    const built = job().process({ onValue: (state = empty) => ({ ...state, count: state.count + 1 }) });
    expect(runOver(built, [line(0, 'a'), line(1, 'b')]).problems).toEqual([]);
  });

  it('stalls the pipeline if it hangs, and loses nothing once it is mended', async () => {
    const counter = (hangs: boolean) =>
      job().process({
        onValue(count = 0, value, { emit }) {
          while (hangs && value === 13);
          emit(count);
          return count + 1;
        },
      });
    const stack = deploy([counter(true)]);
    await stack.commit([line(0, 'a'), line(1, 'a', 13), line(2, 'a')]);
    await stack.commit([line(60, 'a')]);
    stack.redeploy(undefined, { bounds: { hangMillis: 200 } });
    await stack.fire();
    expect(await stack.status('job')).toMatchObject({ stalled: true, skipped: 0 });
    stack.redeploy([counter(false)], { bounds: {} });
    await stack.run(10 * MINUTE);
    expect((await stack.rows('job')).map(({ value }) => value)).toEqual([0, 1, 2, 3]);
  });

  it('owes a row that a later map fails on, and repays it in its place', async () => {
    const mapped = (isBroken: boolean) =>
      job()
        .process(echo)
        .map((value) => (isBroken && value === 2 ? JSON.parse('{') : value));
    const { stack, status } = await through(
      mapped(true),
      [1, 2, 3].map((value) => line(0, 'a', value)),
    );
    expect(status).toMatchObject({ owesRows: true, stalled: false });
    stack.redeploy([mapped(false)]);
    await stack.run(2 * MINUTE);
    expect((await stack.rows('job')).map(({ value }) => value)).toEqual([1, 2, 3]);
  });
});

describe('alarms', () => {
  const above = (limit: number) => job().alarm({ when: (value) => value > limit, for: '10s' });

  it('are raised once an episode, at the moment that it has lasted', async () => {
    // Too short; ended at the very moment; long enough.
    const readings = [
      [0, 9],
      [5, 0],
      [20, 9],
      [30, 0],
      [40, 9],
      [45, 9],
      [55, 9],
      [60, 0],
      [61, 0],
    ];
    const { rows } = await through(
      above(5),
      readings.map(([seconds, value]) => line(seconds, 'a', value)),
    );
    expect(rows).toEqual([
      [50, 'a', RAISED],
      [60, 'a', CLEARED],
    ]);
  });

  it('tell of a silence once, and of its end', async () => {
    const { rows } = await through(
      job().silence('30s'),
      [0, 30, 200, 201].map((seconds) => line(seconds, 'a')),
    );
    expect(rows).toEqual([
      [60, 'a', RAISED],
      [200, 'a', CLEARED],
      [231, 'a', RAISED],
    ]);
  });

  it('reject an event that their rule throws on', async () => {
    const { status } = await through(job().alarm({ when: (value) => value.a.b }), [line(0, 'a')]);
    expect(status).toMatchObject({ rejected: 1, skipped: 0 });
  });

  it('are cleared by new code that would never have raised them', async () => {
    const stack = deploy([above(5)]);
    await stack.commit([line(0, 'a', 9), line(30, 'a', 9)]);
    await stack.run(1000);
    stack.redeploy([job().alarm({ when: (value) => value > 5, for: '1h' })]);
    await stack.commit([line(40, 'a', 0)]);
    await stack.run(MINUTE);
    expect(brief(await stack.rows('job'))).toEqual([
      [10, 'a', RAISED],
      [40, 'a', CLEARED],
    ]);
  });

  it('do not share a state with another kind of logic', async () => {
    const { stack } = await through(above(5), [line(0, 'a', 9)]);
    stack.redeploy([job().silence('1m')]);
    await stack.run(MINUTE);
    expect((await stack.get('/status')).undeployed).toHaveLength(1);
  });
});

describe('the journal', () => {
  const counter = job().process(
    { onValue: (count = 0, _, { emit }) => emit(count + 1) ?? count + 1 },
    { outOfOrder: 0 },
  );
  const keys = Array.from({ length: 300 }, (_, at) => `key ${at}`);

  it('outlasts a month in which its pipeline is not deployed', async () => {
    const stack = deploy([counter]);
    for (let second = 0; second < 20; second++) {
      await stack.commit(keys.map((key) => line(second, key)));
      await stack.run(1000);
    }
    stack.redeploy([pipeline('another').from(lefts).to()]);
    await stack.run(10 * MINUTE);
    await stack.sleep(30 * DAY);
    stack.redeploy([counter]);
    await stack.commit([line((stack.now - START) / 1000, 'key 7')]);
    await stack.run(MINUTE);
    const counts = (await stack.rows('job', '&key=key 7')).map(({ value }) => value);
    expect(counts).toEqual(Array.from({ length: 21 }, (_, at) => at + 1));
    expect((await stack.status('job')).problems).toEqual([]);
  });

  it('keeps the cursor small, however many turns it has', async () => {
    const stack = deploy([counter]);
    for (let second = 0; second < 60; second++) {
      await stack.commit([line((stack.now - START) / 1000, keys[second])]);
      await stack.run(1000);
    }
    const [cursor] = stack.memory.items().filter(({ pk }) => pk.startsWith('cursors#'));
    expect(stack.now - T0).toBeLessThan(5 * MINUTE);
    expect(cursor.data.length).toBeLessThan(1500);
  });
});

describe('rows with one key and time', () => {
  const sink = { name: 'rows', send: async () => {} };
  const many = job()
    .process({
      onValue(_, count, { emit }) {
        for (let at = 0; at < count; at++) emit(at);
      },
    })
    .to(sink);

  it.each([3, 2500])('are all stored and sent, in order, if there are %i', async (count) => {
    const lines = ['a', 'b', 'b', 'c'].map((key) => line(0, key, count));
    const { stack, rows } = await through(many, lines, { bounds: { turnResults: 1000, pageBytes: 500 } });
    const expected = ['a', 'b', 'b', 'c'].flatMap((key) => Array.from({ length: count }, (_, at) => [0, key, at]));
    expect(rows).toEqual(expected);
    expect(brief(await stack.rows('job', '&order=desc'))).toEqual(expected);
    expect(brief(await stack.rows('job', '&key=b'))).toEqual(expected.filter(([, key]) => key === 'b'));
    expect(new Set(stack.queued.map(({ id }) => id)).size).toBe(4 * count);
  });
});

it.each([
  [() => job().process({}), /process\(\) takes \{ onValue, onTimer \}/],
  [() => job().process({ ...echo, onTimeout() {} }), /Unknown process\(\) part "onTimeout"/],
  [() => job().process(echo, { allowedLateness: '1m' }), /Unknown process option "allowedLateness"/],
  [() => job().alarm({ when: () => true, during: '1m' }), /Unknown alarm option "during"/],
  [() => job().alarm({ for: '1m' }), /alarm\(\) needs when/],
  [() => job().silence(0), /silence/],
  [() => job().silence('1m', { groups: 65 }), /groups is "65"/],
  [() => job().silence('1m').with({ window: '1m' }), /Unknown job option "window"/],
])('a slip is refused as the pipeline is built (%#)', (build, message) => {
  expect(build).toThrow(message);
});
