import { createAggregateHandler, createApiHandler, createFireHandler } from 'windrow';
import { apiEvent, kinesisEvent } from 'windrow/testing';
import { MemoryTable } from '../../functions/state/memory-table.ts';
import { silentTelemetry } from '../../functions/stream/telemetry.ts';
import { metered } from './metered-table.ts';

export const T0 = 1_800_000_000_000;
export const MINUTE = 60_000;

/** A whole stack in memory, on a clock that the test moves, with timers and the sweep. `changes` replace dependencies. */
export function deploy(pipelines, { shards: count = 1, ...changes } = {}) {
  const memory = new MemoryTable();
  const table = metered(memory);
  const shards = Array.from({ length: count }, (_, n) => ({
    id: `shardId-${String(n).padStart(12, '0')}`,
    parents: [],
    firstKey: BigInt(n),
    lastKey: BigInt(n),
    closed: false,
  }));
  const unread = shards.map(() => []);
  let [sequence, timers, sweepAt] = [0, [], T0 + MINUTE];
  let handlers: Record<string, (...args) => Promise<{ body: string }>>;
  const append = (shard: number, partitionKey: string, data: Uint8Array) => {
    unread[shard].push({ partitionKey, data, sequence: String(++sequence), arrival: stack.now });
    return { shard: shards[shard].id };
  };

  const stack = {
    now: T0,
    memory,
    /** The rows queued for sinks, and when each metric was sent. */
    queued: [],
    metrics: [],
    dependencies: {
      pipelines,
      table,
      stream: {
        listShards: async () => shards,
        put: async (entries) => entries.map(({ hashKey, data }) => append(Number(hashKey), 'tick', data)),
      },
      timers: {
        send: async (all) => timers.push(...all.map(({ delaySeconds = 0 }) => stack.now + delaySeconds * 1000)),
      },
      deliveries: {
        async send(all) {
          for (const { body } of all) for (const row of JSON.parse(body).rows) stack.queued.push(row);
        },
      },
      clock: { now: () => stack.now },
      telemetry: { ...silentTelemetry, metric: (name) => stack.metrics.push([name, stack.now]) },
      tokens: async () => ({ ingest: 'token', read: 'token' }),
      ...changes,
    },

    /** New instances of every function, as a deployment or a death makes. */
    redeploy(next = stack.dependencies.pipelines, more = {}) {
      const dependencies = Object.assign(stack.dependencies, { pipelines: next }, more);
      const [aggregate, fire, api] = [createAggregateHandler, createFireHandler, createApiHandler].map((create) =>
        create({ ...dependencies }),
      );
      handlers = { aggregate, fire, api };
    },
    fire: (...args) => handlers.fire(...args),

    /** Commits lines of a source, and does not run fire. */
    async commit(lines: string[], shard = 0, source = pipelines[0].definition.source.name) {
      append(shard, source, Buffer.from(lines.join('\n')));
      await stack.aggregate();
    },
    async aggregate() {
      for (const [n, records] of unread.entries()) {
        if (records.length > 0) await handlers.aggregate(kinesisEvent(records.splice(0), shards[n].id));
      }
    },
    async run(millis = 0) {
      for (const end = stack.now + millis; ; ) {
        await stack.aggregate();
        const next = Math.min(sweepAt, ...timers);
        stack.now = Math.max(stack.now, Math.min(next, end));
        if (next > end) return;
        timers = timers.filter((at) => at > stack.now);
        while (sweepAt <= stack.now) sweepAt += MINUTE;
        await stack.fire();
      }
    },
    /** Time passes with nothing running, and what has expired is deleted. */
    async sleep(millis: number) {
      stack.now += millis;
      await memory.deleteAll(memory.items().filter(({ expiresAt }) => expiresAt <= stack.now));
    },

    reply: (path: string) => handlers.api(apiEvent('GET', path, { headers: { 'x-windrow-token': 'token' } })),
    get: async (path: string) => JSON.parse((await stack.reply(path)).body),
    status: async (name: string) => (await stack.get('/status')).pipelines[name],
    async rows(name: string, query = '') {
      const rows = [];
      for (let cursor = ''; cursor !== null; ) {
        const page = await stack.get(`/results/${name}?limit=1000&cursor=${cursor}${query}`);
        rows.push(...page.results);
        cursor = page.cursor;
      }
      return rows;
    },
    /** Each row as its key, the minute in which it ends, and its value. */
    brief: async (name: string) =>
      (await stack.rows(name)).map(({ key, end, value }) => [key, (Date.parse(end) - T0) / MINUTE, value]),

    /** The table's units and reads that `action` takes. */
    async cost(action: () => Promise<unknown>) {
      const before = { ...table.units };
      await action();
      return Object.fromEntries(Object.entries(table.units).map(([name, units]) => [name, units - before[name]]));
    },
  };
  stack.redeploy();
  return stack;
}
