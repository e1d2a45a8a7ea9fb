import { EventEmitter } from 'node:events';
import { MemoryObjects, tableWith } from '../support/memory-objects.ts';
import type { Random } from '../support/random.ts';
import { Shards } from './shards.ts';
import { Timeline } from './timeline.ts';

export class Fault extends Error {}

/** Whoever makes calls. Once it has ended, no call of its own takes effect or returns. */
export interface Caller {
  hasEnded?(): boolean;
  onFault?(): void;
}

/**
 * Kinesis, DynamoDB, S3 and SQS in virtual time. Calls take a while, and may fail before or after they act. It emits what
 * has taken effect: `put`, `record`, `timer`, `groupCall` and `delivery`, each with its caller.
 */
export class World extends EventEmitter {
  faultRate = 0;
  /** The share of calls that take seconds. */
  slowRate = 0;
  /** Milliseconds that pass whenever the clock is read, as if code were slow. */
  drag = 0;
  /** Whose code is running. */
  caller: Caller | undefined;
  readonly timeline = new Timeline();
  readonly memory: ReturnType<typeof tableWith<MemoryObjects | undefined>>;
  readonly kinesis: Shards;
  /** For callers that never end. */
  readonly stream = this.#streamFor({});
  readonly #random: Random;

  constructor(random: Random, shards: number, hasObjects: boolean) {
    super();
    this.memory = tableWith(hasObjects ? new MemoryObjects(() => this.timeline.now) : undefined);
    this.#random = random;
    this.kinesis = new Shards(shards);
  }

  get shards() {
    return this.kinesis.all;
  }

  readonly clock = {
    now: () => {
      this.timeline.now += this.drag;
      return this.timeline.now;
    },
    // The pause that is asked for has jitter, which no seed would replay.
    sleep: () => this.timeline.sleep(this.#random.int(0, 50)),
  };

  servicesFor(caller: Caller) {
    const unreliable = (event: string) => ({
      send: (messages) =>
        this.#inParts(caller, messages, (message) => {
          const copies = this.#fails() ? this.#random.pick([0, 2]) : 1;
          for (let n = 0; n < copies; n++) this.#tell(event, message, caller);
        }),
    });
    return {
      clock: this.clock,
      table: this.#tableFor(caller),
      stream: this.#streamFor(caller),
      timers: unreliable('timer'),
      groupCalls: unreliable('groupCall'),
      deliveries: {
        send: (messages) => this.#inParts(caller, messages, (message) => this.#tell('delivery', message, caller)),
        postpone: () => this.#call(caller, () => {}),
      },
    };
  }

  /** DynamoDB and S3 delete what has expired at their leisure, and in any order. */
  expireItems() {
    const share = this.#random.pick([1, 1, 0.7]);
    const objects = this.memory.objects?.all ?? [];
    for (const [key, { expiresAt }] of objects)
      if (expiresAt <= this.timeline.now && this.#random.chance(share)) objects.delete(key);
    const expired = this.memory.items().filter(({ expiresAt }) => expiresAt <= this.timeline.now);
    return this.memory.deleteAll(expired.filter(() => this.#random.chance(share)));
  }

  #tableFor(caller: Caller) {
    const { memory } = this;
    const { objects } = memory;
    return {
      objects: objects && {
        bucket: objects.bucket,
        put: (key, data) => this.#call(caller, () => objects.put(key, data)),
        get: (part) => this.#call(caller, () => objects.get(part)),
      },
      get: (key) => this.#call(caller, () => memory.get(key)),
      query: (query) => this.#query(caller, query),
      putIf: (item, condition) =>
        this.#call(caller, async () => {
          const isPut = await memory.putIf(item, condition);
          if (isPut) this.#tell('put', item, caller);
          return isPut;
        }),
      putAll: (items) =>
        this.#inParts(caller, items, (item) => {
          memory.putAll([item]).catch(this.timeline.fail);
          this.#tell('put', item, caller);
        }),
      deleteAll: (keys) => this.#inParts(caller, keys, (key) => memory.deleteAll([key])),
    };
  }

  #streamFor(caller: Caller) {
    const append = (entry) => {
      if (this.#fails()) return { error: 'throttled' };
      const shard = this.kinesis.append(entry, this.timeline.now - (this.#fails() ? this.#random.int(0, 900) : 0));
      this.#tell('record', shard, caller);
      return { shard: shard.id };
    };
    const list = () => {
      const { oldLists } = this.kinesis;
      const isStale = oldLists.length > 0 && this.#random.chance(this.faultRate * 5);
      return isStale ? this.#random.pick(oldLists) : this.kinesis.list();
    };
    return {
      listShards: () => this.#call(caller, list),
      put: (entries) => this.#call(caller, () => entries.map(append)),
      readToEnd: (id, after) => this.#readToEnd(caller, id, after),
    };
  }

  async *#readToEnd(caller: Caller, id: string, after = '') {
    const records = this.kinesis.named(id).records.filter(({ sequence }) => sequence > after);
    while (records.length > 0) yield await this.#call(caller, () => records.splice(0, this.#random.int(1, 5)));
  }

  /** A query is not atomic: the table may change between its pages. */
  async *#query(caller: Caller, query) {
    const size = this.#random.chance(0.1) ? this.#random.int(1, 3) : (query.pageSize ?? Infinity);
    const readAfter = async (last: string | undefined) => {
      const page = [];
      const rest = last === undefined ? query : { ...query, [query.descending ? 'to' : 'from']: last };
      for await (const item of this.memory.query(rest)) if (item.sk !== last && page.push(item) === size) break;
      return page;
    };
    let page = [];
    do {
      page = await this.#call(caller, () => readAfter(page.at(-1)?.sk));
      for (const item of page) yield item;
    } while (page.length === size);
  }

  /** A batch is not atomic either, and keeps no order. */
  async #inParts(caller: Caller, items, action) {
    const rest = this.#random.chance(0.5) ? [...items] : items.toReversed();
    while (rest.length > 0) {
      const part = rest.splice(0, this.#random.chance(0.3) ? this.#random.int(1, rest.length) : rest.length);
      await this.#call(caller, () => part.forEach(action));
    }
  }

  #call(caller: Caller, action) {
    const random = this.#random;
    const millis = random.chance(this.slowRate) ? random.pick([300, 1500, 6000]) : random.int(0, 6);
    return new Promise((resolve, reject) =>
      this.timeline.after(millis, () => {
        if (caller.hasEnded?.()) return;
        this.caller = caller;
        if (!this.#fails()) return resolve(action());
        caller.onFault?.();
        const hasActed = random.chance(0.5);
        if (hasActed) action();
        reject(new Fault(hasActed ? 'acted, but reported failure' : 'failed before acting'));
      }),
    );
  }

  #fails() {
    return this.faultRate > 0 && this.#random.chance(this.faultRate);
  }

  #tell(event: string, subject: unknown, caller: Caller) {
    try {
      this.emit(event, subject, caller);
    } catch (error) {
      this.timeline.fail(error);
    }
  }
}
