import { MemoryTable } from '../../functions/state/memory-table.ts';
import type { Shard, StreamRecord } from '../../functions/stream/stream.ts';
import type { Random } from '../support/random.ts';

export class Fault extends Error {}

export interface WorldShard extends Shard {
  closed: boolean;
  records: StreamRecord[];
}

/** Kinesis, DynamoDB and SQS on a virtual clock. Calls interleave at random, and may fail before or after they act. */
export class World {
  now = 1_700_000_000_000;
  faultRate = 0;
  readonly memory = new MemoryTable();
  readonly shards: WorldShard[] = [];
  timersAt: number[] = [];
  readonly queued: string[] = [];
  readonly #random: Random;
  #sequence = 10n ** 50n;
  /** The list of shards before each change. ListShards, unlike every read of the table, may give an old one. */
  readonly #oldLists: Shard[][] = [];
  readonly #expiredShards = new Set<string>();

  constructor(random: Random, shards: number) {
    this.#random = random;
    const edge = (n: number) => (2n ** 128n * BigInt(n)) / BigInt(shards);
    for (let n = 0; n < shards; n++) this.#addShard(edge(n), edge(n + 1) - 1n, []);
  }

  readonly clock = { now: () => this.now, sleep: () => this.#yield() };

  readonly table = {
    get: (key) => this.#call(() => this.memory.get(key)),
    putIf: (item, condition) => this.#call(() => this.memory.putIf(item, condition)),
    putAll: (items) => this.#each(items, (item) => this.memory.putAll([item])),
    deleteAll: (keys) => this.#each(keys, (key) => this.memory.deleteAll([key])),
    query: (query) => this.#paged(this.memory.query(query)),
  };

  readonly stream = {
    listShards: () =>
      this.#call(() => {
        const isStale = this.#oldLists.length > 0 && this.#random.chance(this.faultRate * 3);
        return isStale ? this.#random.pick(this.#oldLists) : this.#list();
      }),
    put: (entries) =>
      this.#call(() => entries.map((entry) => (this.#fails() ? { error: 'throttled' } : this.#append(entry)))),
    readToEnd: (id, after) => {
      const { records } = this.shards.find((shard) => shard.id === id);
      return this.#paged(records.filter(({ sequence }) => !after || sequence > after).map((record) => [record]));
    },
  };

  readonly timers = {
    send: (messages) =>
      this.#each(messages, ({ delaySeconds }) => {
        const copies = this.#fails() ? this.#random.pick([0, 2]) : 1;
        for (let n = 0; n < copies; n++) this.timersAt.push(this.now + delaySeconds * 1000);
      }),
  };

  readonly deliveries = {
    send: (messages) => this.#each(messages, ({ body }) => this.queued.push(body)),
    postpone: () => this.#call(() => {}),
  };

  /** Splits an open shard, or merges two neighbours. */
  reshard() {
    this.#oldLists.push(this.#list());
    const open = this.shards.filter(({ closed }) => !closed);
    const shard = this.#random.pick(open);
    const next = open.find(({ firstKey }) => firstKey === shard.lastKey + 1n);
    shard.closed = true;
    if (next && this.#random.chance(0.5)) {
      next.closed = true;
      this.#addShard(shard.firstKey, next.lastKey, [shard.id, next.id]);
    } else {
      const middle = (shard.firstKey + shard.lastKey) / 2n;
      this.#addShard(shard.firstKey, middle, [shard.id]);
      this.#addShard(middle + 1n, shard.lastKey, [shard.id]);
    }
  }

  expireItems = () => this.memory.deleteAll(this.memory.items().filter(({ expiresAt }) => expiresAt <= this.now));

  /** Stops listing the closed shards whose children have had records. */
  expireShards() {
    this.#oldLists.push(this.#list());
    for (const { id, closed, parents } of this.shards) {
      const isOutlived = this.shards.every((child) => !child.parents.includes(id) || child.records.length > 0);
      if (closed && isOutlived && parents.every((parent) => this.#expiredShards.has(parent)))
        this.#expiredShards.add(id);
    }
  }

  #list = () => this.shards.filter(({ id }) => !this.#expiredShards.has(id)).map(({ records: _, ...shard }) => shard);

  #addShard(firstKey: bigint, lastKey: bigint, parents: string[]) {
    const id = `shardId-${String(this.shards.length).padStart(12, '0')}`;
    this.shards.push({ id, firstKey, lastKey, parents, closed: false, records: [] });
  }

  #append({ hashKey, partitionKey, data }) {
    const shard = this.shards.find(
      ({ closed, firstKey, lastKey }) => !closed && firstKey <= hashKey && hashKey <= lastKey,
    );
    const arrival = this.now - (this.#fails() ? this.#random.int(0, 900) : 0);
    shard.records.push({ sequence: String(++this.#sequence), arrival, partitionKey, data });
    return { shard: shard.id };
  }

  #fails = () => this.#random.chance(this.faultRate);

  async #yield() {
    for (let turns = this.#random.int(0, 12); turns > 0; turns--) await undefined;
  }

  async #call(action) {
    await this.#yield();
    if (this.#fails()) throw new Fault('failed before acting');
    const result = await action();
    if (this.#fails()) throw new Fault('acted, but reported failure');
    return result;
  }

  async #each(items, action) {
    for (const item of items) await this.#call(() => action(item));
  }

  async *#paged(items) {
    await this.#call(() => {});
    for await (const item of items) yield item;
  }
}
