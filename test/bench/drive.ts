import { createAggregateHandler, createFireHandler } from '../../functions/index.ts';
import { createPublisher } from '../../functions/stream/publish.ts';
import { silentTelemetry } from '../../functions/stream/telemetry.ts';
import { kinesisEvent } from '../../testing/events.ts';
import { START } from './workloads.ts';

export const BATCH_SECONDS = 5;
const SHARD = { id: 'shardId-000000000000', parents: [], firstKey: 0n, lastKey: 2n ** 128n - 1n, closed: false };

const streamInto = (entries: unknown[]) => ({
  listShards: async () => [SHARD],
  put: async (more) => more.map((entry) => entries.push(entry) && { shard: SHARD.id }),
});

/** A workload as a bridge packs it, in Lambda's events: one for every five seconds. */
export async function* batchesOf({ job, source = job.definition.source, sourceOf, rate, seconds, lines, ids }) {
  const lineAt = lines();
  const entries = [];
  const publish = createPublisher({ stream: streamInto(entries) }, {});
  for (let second = 0; second < seconds; second += BATCH_SECONDS) {
    const bySource = new Map();
    for (let n = second * rate; n < (second + BATCH_SECONDS) * rate; n++) {
      const from = sourceOf?.(n) ?? source;
      if (!bySource.has(from)) bySource.set(from, []);
      bySource.get(from).push({ text: lineAt(n), topic: 'queue', id: ids ? String(n) : undefined });
    }
    for (const [from, events] of bySource) await publish(from, events);
    const arrival = START + (second + BATCH_SECONDS) * 1000;
    yield kinesisEvent(entries.splice(0).map((entry) => ({ ...entry, arrival, sequence: '' }))).Records;
  }
}

export const noCalls = () => ({ aggregateCalls: 0, fireCalls: 0, messages: 0, ticks: 0 });

/**
 * The handlers on a virtual clock, with their timers, ticks and sweeps.
 * `serveGroups` is given the messages that call for key groups, and returns how long they took side by side.
 * `replace` is given the dependencies, and returns those to use instead. `metered` wraps each handler.
 */
export function createRig(pipelines, table, options = {}) {
  const { counts = noCalls(), serveGroups, bounds = {}, replace, metered = (_, handler) => handler } = options;
  const ticks = [];
  const groupCalls = [];
  let [now, sweepAt, sequence, timers] = [START, START + 60_000, 0, []];
  const send = async (messages) => {
    counts.messages += messages.length;
    timers.push(...messages.map(({ delaySeconds }) => now + delaySeconds * 1000));
  };
  const dependencies = {
    pipelines,
    table,
    bounds,
    stream: streamInto(ticks),
    timers: { send },
    groupCalls: serveGroups && { send: async (messages) => groupCalls.push(...messages) },
    clock: { now: () => now },
    telemetry: silentTelemetry,
  };
  Object.assign(dependencies, replace?.(dependencies));
  const newFire = () => metered('fire', createFireHandler(dependencies));
  const aggregate = metered('aggregate', createAggregateHandler(dependencies));
  let fire = newFire();

  async function step(records = []) {
    now += BATCH_SECONDS * 1000;
    counts.ticks += ticks.length;
    const Records = [...records, ...kinesisEvent(ticks.splice(0).map((tick) => ({ ...tick, arrival: now }))).Records];
    for (const { kinesis } of Records) kinesis.sequenceNumber = String(++sequence);
    if (Records.length > 0) await aggregate({ Records }).then(() => counts.aggregateCalls++);
    if (now >= sweepAt) {
      timers.push(now);
      sweepAt += 60_000;
    }
    while (timers.some((at) => at <= now)) {
      timers = timers.filter((at) => at > now);
      await fire().then(() => counts.fireCalls++);
      if (groupCalls.length > 0) timers.push(now + (await serveGroups(groupCalls.splice(0), dependencies)));
    }
  }

  return {
    step,
    isBusy: () => timers.length + ticks.length > 0,
    async runTo(time: number) {
      while (now < time) await step();
    },
    /** Fire's next invocation finds nothing in memory. */
    restart() {
      fire = newFire();
    },
  };
}

/** Runs batches through a rig until all windows close. */
export async function drive(pipelines, batches, table, options = {}) {
  const rig = createRig(pipelines, table, options);
  for await (const records of batches) await rig.step(records);
  while (rig.isBusy()) await rig.step();
  return rig;
}
