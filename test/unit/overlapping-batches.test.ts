import { expect, it } from 'vitest';
import { createAggregateHandler, log, pipeline, source } from 'windrow';
import { createHarness, kinesisEvent } from 'windrow/testing';
import { T0 } from '../support/deployment.ts';

const SHARDS = [0, 1, 2].map((n) => ({ id: `shardId-00000000000${n}`, parents: [] }));

it("calls of one handler that overlap do not decode into each other's memory", async () => {
  const seen: number[] = [];
  const job = pipeline('job')
    .from(source('events', { n: 'number' }))
    .filter(({ n }) => seen.push(n) < 0)
    .to(log());
  const harness = createHarness(job, { now: T0 });
  const aggregate = createAggregateHandler({ ...harness.dependencies, stream: { listShards: async () => SHARDS } });
  const take = (n: number) => {
    const record = { sequence: `${n + 1}`, arrival: T0, partitionKey: 'events', data: Buffer.from(`{"n":${n}}`) };
    return aggregate(kinesisEvent([record], SHARDS[n].id));
  };
  await take(0);
  await Promise.all([take(1), take(2)]);
  expect(seen.toSorted()).toEqual([0, 1, 2]);
});
