import { describe, expect, it } from 'vitest';
import { count, createAggregateHandler, pipeline, sensors, session, sliding, sum, tumbling } from 'windrow';
import { createHarness, kinesisEvent } from 'windrow/testing';
import { FiniteRun } from '../../functions/engine/finite-run.ts';
import { stateIdOf } from '../../functions/engine/identity.ts';
import { fenceOff } from '../../functions/engine/time/fence.ts';
import { inheritProgress, noProgress } from '../../functions/engine/time/progress.ts';
import { plan } from '../../functions/engine/time/schedule.ts';
import { newestCommit } from '../../functions/state/commit-log.ts';
import { encodeTick } from '../../functions/stream/record.ts';

const T = 1_700_000_040_000;
const MINUTE = 60_000;
const SHARD = 'shardId-000000000000';

const jobOf = ({ window = tumbling('1m'), version = 1, aggregate = count(), ...options } = {}) =>
  pipeline('job', { version })
    .from(sensors)
    .keyBy((reading) => reading.urn)
    .window(window, options)
    .aggregate(aggregate);

const rowsOf = async (harness) =>
  (await harness.rows()).map(({ key, end, value, revision }) => [key, (Date.parse(end) - T) / 1000, value, revision]);

describe('a device whose clock is four minutes fast', () => {
  it.each([
    ['tumbling', tumbling('1m')],
    ['sliding', sliding('1m', '20s')],
    ['session', session('15s')],
  ])("neither makes another's events late in %s windows, nor revises its rows", async (_, window) => {
    const run = async (withFast: boolean) => {
      const harness = createHarness(jobOf({ window, allowedLateness: '1m' }), { now: T });
      for (let at = T; at < T + 3 * MINUTE; at += 10_000) {
        await harness.send(...(withFast ? [`fast,1,${at + 4 * MINUTE}`] : []), `good,1,${at}`);
        await harness.advance('10s');
      }
      await harness.advance('10m');
      expect(await harness.status()).toMatchObject({ late: 0, revisions: 0, counted: withFast ? 36 : 18 });
      return (await rowsOf(harness)).filter(([key]) => key === 'good');
    };
    expect(await run(true)).toEqual(await run(false));
  });

  it('has its own window closed at its time, by a few ticks', async () => {
    const harness = createHarness(jobOf(), { now: T });
    await harness.send(`fast,1,${T + 4 * MINUTE}`);
    await harness.advance('309s');
    expect(await harness.rows()).toEqual([]);
    await harness.advance('2s');
    expect(await rowsOf(harness)).toEqual([['fast', 300, 1, 0]]);
    expect((await newestCommit(harness.dependencies.table, SHARD)).head.n).toBeLessThanOrEqual(3);
  });

  it('does not keep fire asleep when an earlier window opens', async () => {
    const { dependencies } = createHarness(jobOf(), { now: T });
    const wakes = [];
    const handler = createAggregateHandler({ ...dependencies, timers: { send: async (sent) => wakes.push(sent) } });
    const texts = [`fast,1,${T + 4 * MINUTE}`, `good,1,${T}`, `good,1,${T}`];
    const counts = [];
    for (const [n, text] of texts.entries()) {
      await handler(kinesisEvent([{ sequence: `${n}`, arrival: T, partitionKey: 'sensors', data: Buffer.from(text) }]));
      counts.push(wakes.length);
    }
    expect(counts).toEqual([1, 2, 2]);
  });

  it("still moves a file's watermark, since a file has no arrivals", () => {
    const run = new FiniteRun(jobOf({ outOfOrder: 0, allowedLateness: 0 }).definition, { now: T, rate: 1 });
    expect([T + 4 * MINUTE, T].map((time) => run.accept({ text: `a,1,${time}` }))).toEqual(['counted', 'late']);
  });
});

describe('a tick', () => {
  it('moves a watermark no further than outOfOrder behind its arrival', async () => {
    const job = jobOf();
    const { dependencies } = createHarness(job, { now: T });
    const stateId = stateIdOf(job.definition);
    const data = encodeTick({ sentAt: T, targets: [[stateId, T + 9 * MINUTE]] });
    const ticks = [T, T + MINUTE].map((arrival, n) => ({ sequence: `${n}`, arrival, partitionKey: 'tick', data }));
    await createAggregateHandler(dependencies)(kinesisEvent(ticks));
    const { head } = await newestCommit(dependencies.table, SHARD);
    expect(head.progress.get(stateId).watermark).toBe(T + 50_000);
  });

  it('is not planned before its time, though format 1 let a watermark run ahead', () => {
    const timing = { time: 'event', outOfOrder: 10_000, lag: 10_000, idle: 1000 };
    const ahead = { ...noProgress(), id: 'a', clock: T, activeAt: T, latest: T + 4 * MINUTE, watermark: T + 230_000 };
    const idle = { ...noProgress(), id: 'b', clock: T, activeAt: T - MINUTE };
    const next = plan(T + 5000, timing, [T + MINUTE, T + 5 * MINUTE], [ahead, idle]);
    expect(next).toEqual({ ticks: new Map(), wakeAt: T + 70_000 });
  });
});

describe('after an incompatible redeploy', () => {
  async function afterOneWindow(next) {
    const harness = createHarness(jobOf(), { now: T });
    await harness.send(`a,1,${T}`, `a,1,${T}`);
    await harness.advance('10m');
    await harness.redeploy(next);
    return harness;
  }

  it.each([
    ['version', jobOf({ version: 2 })],
    ['aggregate', jobOf({ aggregate: sum((reading) => reading.value) })],
  ])('of the %s, a straggler for a finished window is late, and told why', async (_, next) => {
    const harness = await afterOneWindow(next);
    await harness.send(`a,1,${T + 1}`, `a,1,${T + MINUTE}`);
    await harness.advance('5m');
    expect(await rowsOf(harness)).toEqual([
      ['a', 60, 2, 0],
      ['a', 120, 1, 0],
    ]);
    expect(await harness.listed('late')).toMatchObject([
      { text: `a,1,${T + 1}`, reason: expect.stringContaining('closed by another deployment') },
    ]);
  });

  it('and a rollback, the first state keeps out of the windows that the second closed', async () => {
    const harness = await afterOneWindow(jobOf({ version: 2 }));
    await harness.send(`a,1,${T + 10 * MINUTE}`);
    await harness.advance('5m');
    await harness.redeploy(jobOf());
    await harness.send(`a,1,${T + 10 * MINUTE + 1}`);
    await harness.advance('5m');
    expect(await rowsOf(harness)).toEqual([
      ['a', 60, 2, 0],
      ['a', 660, 1, 0],
    ]);
    expect(await harness.status()).toMatchObject({ late: 1 });
  });

  it('of the size, history can be sent again', async () => {
    const harness = await afterOneWindow(jobOf({ window: tumbling('30s') }));
    await harness.send(`a,1,${T}`, `a,1,${T}`);
    await harness.advance('5m');
    expect(await rowsOf(harness)).toContainEqual(['a', 30, 2, 0]);
    expect(await harness.status()).toMatchObject({ late: 0 });
  });

  const at = (watermark: number, windows?: string) => ({ ...noProgress(), watermark, expired: watermark - 9, windows });

  it.each([
    ['a new state starts behind a state of format 1', noProgress(), [at(50)], 50],
    ['a state that has begun ignores one of format 1', at(20), [at(50)], 11],
    ['a later generation ignores one of format 1', noProgress(), [at(50), at(60, 'other')], -Infinity],
    ['a state that is level with another keeps its stragglers', at(50, 'same'), [at(50, 'same')], 41],
    ['a child shard knows the windows of its parents', at(20), [inheritProgress([at(50), at(70, 'same')])], 50],
  ])('%s', (_, own, others, expired) => {
    fenceOff(own, 'same', others);
    expect(own.expired).toBe(expired);
  });
});
