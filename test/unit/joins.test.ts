import { describe, expect, it } from 'vitest';
import { count, defineSource, from, pipeline, source, tumbling } from 'windrow';
import { createHarness } from 'windrow/testing';
import { deploy, MINUTE, T0 } from '../support/deployment.ts';
import { brief, job, lefts, line, other, rights, runOver, START } from '../support/moments.ts';

const left = (...parts: Parameters<typeof line>) => ['lefts', line(...parts)];
const right = (...parts: Parameters<typeof line>) => ['rights', line(...parts)];

/** The stack's rows, which must also be those of a run. */
async function rowsOf(built, events) {
  const harness = createHarness(built, { now: T0 });
  for (const [name, text] of events) await harness.sendTo(name, text);
  await harness.advance('10m');
  const rows = brief(await harness.rows());
  expect(runOver(built, events).rows).toEqual(rows);
  return rows;
}

describe('join', () => {
  it('pairs values of one key that are at most `within` apart, at the later time', async () => {
    const events = [right(4.999, 'a', 1), right(5, 'a', 2), left(10, 'a', 3), right(10, 'b', 4), right(15, 'a', 5)];
    expect(await rowsOf(job().join(other(), { within: '5s' }), [...events, right(15.001, 'a', 6)])).toEqual([
      [10, 'a', { left: 3, right: 2 }],
      [15, 'a', { left: 3, right: 5 }],
    ]);
  });

  it('gives a left that has met no right, once none can come', async () => {
    const events = [left(0, 'a', 1), left(0, 'a', 2), left(3, 'a', 3), right(8, 'a', 4), left(13.001, 'a', 5)];
    expect(await rowsOf(job().join(other(), { within: '5s', keep: 'left' }), events)).toEqual([
      [5, 'a', { left: 1 }],
      [5, 'a', { left: 2 }],
      [8, 'a', { left: 3, right: 4 }],
      [18.001, 'a', { left: 5 }],
    ]);
  });

  it('takes one source on both sides, and neither changes what the other sees', async () => {
    const spoiling = pipeline('job')
      .from(lefts)
      .keyBy(({ key }) => key)
      .map((event) => event.value++);
    const built = spoiling.join(
      other(lefts).filter((value) => value > 1),
      { within: 0 },
    );
    expect(await rowsOf(built, [left(0, 'a', 1), left(0, 'a', 2)])).toEqual([
      [0, 'a', { left: 1, right: 2 }],
      [0, 'a', { left: 2, right: 2 }],
    ]);
    expect(runOver(built, [left(0, 'a', 1), left(0, 'a', 2)]).tally.counted).toBe(2);
  });

  it('gives each pair values of its own to change', async () => {
    const boxed = job().map((value) => ({ value }));
    const built = boxed.join(other(), { within: '5s' }).map((pair) => ++pair.left.value);
    const rows = await rowsOf(built, [left(0, 'a', 1), right(1, 'a'), right(2, 'a')]);
    expect(rows.map(([, , value]) => value)).toEqual([2, 2]);
  });

  it('reports a key with too many pairs, which harms no other', async () => {
    const stack = deploy([
      job()
        .join(other(), { within: '1m' })
        .filter((_, key) => key === 'calm'),
    ]);
    await stack.commit([...Array(1000).fill(line(0, 'hot')), line(0, 'calm', 1)]);
    await stack.commit([...Array(1000).fill(line(1, 'hot')), line(2, 'calm', 2)], 0, 'rights');
    await stack.run(MINUTE);
    expect(brief(await stack.rows('job'))).toEqual([[2, 'calm', { left: 1, right: 2 }]]);
    const { skipped, problems } = await stack.status('job');
    expect(skipped).toBe(900);
    expect(problems.at(-1).message).toMatch(/^The key "hot".* 1000 on the left and 100 on the right .* 100000 pairs/);
  });

  it('keeps no more than `within` of state', async () => {
    const stack = deploy([job().join(other(), { within: '1m' })]);
    const sizes = [];
    for (let minute = 0; minute < 40; minute++) {
      const now = (stack.now - START) / 1000;
      await stack.commit(Array.from({ length: 200 }, (_, at) => line(now, `${minute} ${at}`, Math.sin(at))));
      await stack.run(MINUTE);
      const lasting = stack.memory.items().filter(({ expiresAt }) => expiresAt === undefined);
      sizes.push(lasting.reduce((sum, { data }) => sum + data.length, 0));
    }
    expect(Math.max(...sizes.slice(25))).toBeLessThan(1.2 * Math.max(...sizes.slice(0, 15)));
  });
});

it('enrich gives each left the latest right at or before its time, however old', async () => {
  const events = [left(0, 'a', 1), left(5, 'a', 2), right(5, 'a', 3), right(5, 'a', 4), right(3001, 'a', 5)];
  expect(await rowsOf(job().enrich(other()), [...events, left(3000, 'a', 6), left(3000, 'b', 7)])).toEqual([
    [0, 'a', { left: 1 }],
    [5, 'a', { left: 2, right: 4 }],
    [3000, 'a', { left: 6, right: 4 }],
    [3000, 'b', { left: 7 }],
  ]);
});

describe('each source has its own progress', () => {
  const united = job().union(other()).window(tumbling('1m'), { allowedLateness: 0 }).aggregate(count());

  it('so one that is behind is waited for, even by the shards that it seldom reaches', async () => {
    const stack = deploy([united], { shards: 3 });
    for (let step = 0; step < 12; step++) {
      for (const shard of [0, 1, 2]) await stack.commit([line(600 + step * 60, 'a')], shard);
      await stack.commit([line(step * 10, 'b')], step % 3, 'rights');
      await stack.run(6000);
    }
    expect(await stack.status('job')).toMatchObject({
      late: 0,
      sources: ['lefts', 'rights'],
      waiting: { reason: expect.stringMatching(/^waiting for the source rights on shard \d, \d+ min behind$/) },
    });
    expect(brief(await stack.rows('job'))).toEqual([[60, 'b', 6]]);
  });

  it('so one that is idle is not, and then needs no more ticks', async () => {
    const stack = deploy([job().enrich(other())], { shards: 2 });
    const { put } = stack.dependencies.stream;
    const ticks = [];
    stack.dependencies.stream.put = (entries) => ticks.push(stack.now - T0) && put(entries);
    await stack.commit([line(3600, 'a', 5)], 0, 'rights');
    for (let second = 0; second < 60; second++) {
      for (const shard of [0, 1]) await stack.commit([line(3600 + second, 'a')], shard);
      await stack.run(1000);
    }
    expect(brief(await stack.rows('job')).at(-1)).toEqual([3648, 'a', { left: 0, right: 5 }]);
    expect(Math.max(...ticks)).toBeLessThan(15_000);
  });

  it('and one that has sent nothing is not said to be behind', async () => {
    const harness = createHarness(job().enrich(other(), { idle: '1h' }), { now: T0 });
    await harness.send(line(3600, 'a'));
    await harness.advance('10m');
    await harness.send(line(4200, 'a'));
    expect((await harness.status()).waiting.reason).toBe(
      'waiting for the source rights to send its first event, or 50 min more for idle',
    );
  });

  it('and what an idle one sends too late says why', async () => {
    const harness = createHarness(united, { now: T0 });
    await harness.send(line(0, 'a'), line(300, 'a'));
    await harness.advance('15s');
    await harness.sendTo(rights, line(1, 'a'));
    expect(await harness.listed('late')).toMatchObject([
      { source: 'rights', reason: expect.stringMatching(/not waited for once it has been silent for idle \(10s\)/) },
    ]);
  });
});

it('a union needs no window', async () => {
  const harness = createHarness(
    job()
      .union(other())
      .to({ name: 'rows', send: async () => {} }),
    { now: T0 },
  );
  await harness.sendTo(rights, line(1, 'a', 1));
  await harness.send(line(0, 'b', 2));
  expect(brief(harness.queued)).toEqual([
    [1, 'a', 1],
    [0, 'b', 2],
  ]);
  await expect(harness.sendTo('right', '')).rejects.toThrow(/Did you mean "rights"/);
});

const untimed = defineSource({ name: 'untimed', parse: (text) => text });
const namesake = source('lefts', { at: 'time', key: 'text' });

it.each([
  [() => job().join(rights, { within: '1m' }), /join\(\) takes from\(source\)/],
  [() => job().join(job().silence('1m'), { within: '1m' }), /no window or process/],
  [() => job().join(from(rights), { within: '1m' }), /its other side needs keyBy\(\) too/],
  [() => pipeline('job').from(lefts).enrich(other()), /needs keyBy\(\) before it/],
  [() => job().join(other(), {}), /join\(\) needs within/],
  [() => job().join(other(), { within: '1m', keep: 'right' }), /keep is "right"/],
  [() => job().join(other(), { witin: '1m' }), /Did you mean "within"/],
  [() => job().enrich(other(), { within: '1m' }), /Unknown enrich option "within"/],
  [() => job().union(from(rights)).silence('1m'), /only one side of union\(\) has a keyBy\(\)/],
  [() => job().enrich(from(untimed).keyBy(String)), /"untimed" have no time of their own/],
  [() => job().union(other(namesake)), /another source that is also named "lefts"/],
  [() => other().window(tumbling('1m')), /from\(\) alone is for the other side/],
])('a slip is refused as the pipeline is built (%#)', (build, message) => {
  expect(build).toThrow(message);
});
