import { expect } from 'vitest';
import { apiEvent, kinesisEvent, sqsEvent } from 'windrow/testing';
import { MemoryTable } from '../../functions/state/memory-table.ts';
import { silentTelemetry } from '../../functions/stream/telemetry.ts';
import type { Random } from '../support/random.ts';
import { pipelinesOf } from './jobs.ts';

const SWEEP = 60_000;
const HALF = 2n ** 127n;
const CONTEXT = { getRemainingTimeInMillis: () => 120_000 };
const HEADERS = { 'x-windrow-token': 'token' };

export type Functions = ReturnType<Account['deploy']>;

/** What outlives a deployment: a table, a stream of two shards, two queues, a sink and the time. */
export class Account {
  now = 1_800_000_000_000;
  readonly table = new MemoryTable();
  readonly shards = [0n, 1n].map((n) => ({
    id: `shardId-00000000000${n}`,
    parents: [],
    closed: false,
    firstKey: n * HALF,
    lastKey: (n + 1n) * HALF - 1n,
  }));
  /** By shard, the records that no invocation has yet finished with. */
  readonly unread = [[], []];
  readonly queued: string[] = [];
  /** What the sink has been sent, repeats included. */
  readonly delivered = [];
  #timers: number[] = [];
  #sequence = 0;
  readonly #random: Random;

  constructor(random: Random) {
    this.#random = random;
  }

  /** The functions of the release whose exports are `w`. `beforeWrite` may throw, as if the function died there. */
  deploy(w, { without = [], beforeWrite = async (_item?) => {} } = {}) {
    const sink = { name: 'recorder', send: async (rows) => void this.delivered.push(...rows) };
    const write =
      (action) =>
      async (...args) => {
        // So that invocations which run together interleave differently for each seed.
        for (let turns = this.#random.int(0, 20); turns > 0; turns--) await undefined;
        await beforeWrite(args[0]);
        return action(...args);
      };
    const { table } = this;
    const dependencies = {
      pipelines: pipelinesOf(w, sink).filter(({ name }) => !without.includes(name)),
      table: {
        get: (key) => table.get(key),
        query: (query) => table.query(query),
        putIf: write((item, condition) => table.putIf(item, condition)),
        putAll: write((items) => table.putAll(items)),
        deleteAll: write((keys) => table.deleteAll(keys)),
      },
      stream: { listShards: async () => this.shards, put: async (entries) => entries.map(this.#append) },
      timers: { send: async (all) => this.#timers.push(...all.map((each) => this.now + each.delaySeconds * 1000)) },
      deliveries: { send: write((all) => this.queued.push(...all.map(({ body }) => body))), postpone: async () => {} },
      clock: { now: () => this.now, sleep: async () => {} },
      // No job here hangs, and the watchdog starts a thread for each call.
      bounds: { hangMillis: Infinity },
      telemetry: silentTelemetry,
      tokens: async () => ({ ingest: 'token', read: 'token' }),
    };
    const [aggregate, fire, deliver, api] = ['Aggregate', 'Fire', 'Deliver', 'Api'].map((name) =>
      w[`create${name}Handler`](dependencies),
    );
    const call = async (path: string, body?: string) => {
      const reply = await api(apiEvent(body ? 'POST' : 'GET', path, { headers: HEADERS, body }), CONTEXT);
      expect(reply.statusCode, `${path}: ${reply.body.slice(0, 200)}`).toBe(200);
      return JSON.parse(reply.body);
    };
    return {
      call,
      async list(path: string) {
        const pages = [await call(`${path}?limit=1000`)];
        while (pages.at(-1).cursor) pages.push(await call(`${path}?limit=1000&cursor=${pages.at(-1).cursor}`));
        return pages.flatMap((page) => page.results ?? page.events);
      },
      fire: () => fire({}, CONTEXT),
      /** A batch that throws stays unread, as Lambda leaves it. */
      aggregate: async (shard: number) => {
        const batch = [...this.unread[shard]];
        if (batch.length > 0) await aggregate(kinesisEvent(batch, this.shards[shard].id), CONTEXT);
        this.unread[shard] = this.unread[shard].filter((record) => !batch.includes(record));
      },
      deliver: async () => {
        const messages = this.queued.splice(0).map((body, index) => ({ id: String(index), body }));
        const { batchItemFailures } = await deliver(sqsEvent(messages), CONTEXT);
        this.queued.push(...batchItemFailures.map(({ itemIdentifier }) => messages[itemIdentifier].body));
      },
    };
  }

  /** Lets `millis` go by, in which records are read as they come, and fire runs for its timers and the sweep. */
  async pass(millis: number, { aggregate, fire }: Pick<Functions, 'aggregate' | 'fire'>) {
    const end = this.now + millis;
    for (let turns = 0; ; turns++) {
      expect(turns, 'timers and ticks come to an end').toBeLessThan(5000);
      await Promise.all([aggregate(0), aggregate(1)]);
      const next = Math.max(this.now, Math.min(...this.#timers, this.now - (this.now % SWEEP) + SWEEP));
      this.now = Math.min(next, end);
      if (next > end) return;
      this.#timers = this.#timers.filter((at) => at > next);
      await fire();
    }
  }

  readonly #append = ({ hashKey, partitionKey, data }) => {
    const shard = Number(hashKey / HALF);
    this.unread[shard].push({ sequence: String(++this.#sequence), arrival: this.now, partitionKey, data });
    return { shard: this.shards[shard].id };
  };
}
