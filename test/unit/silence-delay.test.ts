import { describe, expect, it } from 'vitest';
import { log, pipeline, sensors } from 'windrow';
import { deploy } from '../support/deployment.ts';

const STEP = 500;

/** No work takes time on this clock, so any delay is the schedule's. A wake-up comes only at a whole second. */
describe.each([
  { shards: 1, busy: [] },
  { shards: 1, busy: [0] },
  { shards: 4, busy: [] },
  { shards: 4, busy: [1] },
  { shards: 4, busy: [0, 1, 2, 3] },
])('a silence on $shards shard(s), while others send to $busy', ({ shards, busy }) => {
  it.each([
    { silence: 5000, outOfOrder: 1000, idle: 3000 },
    { silence: 1000, outOfOrder: 4000, idle: 6000 },
  ])('is queued within a second of when it may be, with %j', async ({ silence, ...options }) => {
    const keyed = pipeline('silent')
      .from(sensors)
      .keyBy(({ urn }) => urn);
    const stack = deploy([keyed.silence(silence, options).to(log())], { shards });
    const delays = [];
    for (const key of ['on a new stream', 'on a used one']) {
      const earliest = stack.now + Math.max(silence + options.outOfOrder, busy.length < shards ? options.idle : 0);
      await stack.commit([`${key},1,${stack.now}`]);
      while (!stack.queued.some((row) => row.key === key) && stack.now < earliest + 60_000) {
        for (const shard of busy) await stack.commit([`other,1,${stack.now}`], shard);
        await stack.run(STEP);
      }
      delays.push(stack.now - earliest);
    }
    expect(Math.min(...delays)).toBeGreaterThanOrEqual(0);
    expect(Math.max(...delays)).toBeLessThanOrEqual(1000);
  });
});
