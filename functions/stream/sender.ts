import { randomBytes } from 'node:crypto';
import { inBatches } from '../engine/batches.ts';
import { messageOf } from '../engine/errors.ts';
import { backOff } from './back-off.ts';
import type { Batch } from './batch.ts';
import type { Clock } from './clock.ts';
import { Router } from './router.ts';
import type { Shard, Stream } from './stream.ts';

export class StreamUnavailableError extends Error {
  override readonly name = 'StreamUnavailableError';
}

export interface SenderDependencies {
  readonly stream: Stream;
  readonly clock: Clock;
}

/** How one send may end early, and who hears of its failed attempts. */
export interface Attempts {
  readonly signal?: AbortSignal | undefined;
  readonly onFailure?: ((reason: string) => void) | undefined;
}

const LONGEST_PAUSE = 2000;
const A_CALL = { count: 500 };

/**
 * Puts events on the stream in order. PutRecords keeps no order within a call or across retries, so a call holds at
 * most one record for each shard, and the next call waits until all of them are in. One send at a time.
 */
export class Sender {
  readonly #id = randomBytes(9).toString('base64url');
  readonly #stream: Stream;
  readonly #clock: Clock;
  #counter = 0;
  #router: Router | undefined;

  constructor({ stream, clock }: SenderDependencies) {
    this.#stream = stream;
    this.#clock = clock;
  }

  /** Tries until every event of the batch is in. */
  async send(batch: Batch, attempts: Attempts): Promise<void> {
    this.#router ??= await this.#persist(attempts, async () => {
      return new Router(await this.#stream.listShards(attempts.signal));
    });
    const router = this.#router;
    const missed = new Set<Shard>();
    for (const parts of inBatches([...router.share(batch)], A_CALL)) await this.#put(parts, missed, attempts);
    if (missed.size === 0) return;
    // The stream was resharded. A shard passes over events with an id that were meant for another.
    this.#router = undefined;
    const passedOver = batch.split((word) => word !== undefined && missed.has(router.owner(word))).get(true);
    if (!passedOver) return;
    await this.#clock.sleep(backOff(0, LONGEST_PAUSE));
    await this.send(passedOver, attempts);
  }

  /** Adds to `missed` the shards whose record went to another. */
  async #put(parts: readonly [Shard, Batch][], missed: Set<Shard>, attempts: Attempts): Promise<void> {
    const header = { producer: this.#id, counter: ++this.#counter };
    let unsent = parts.map(([shard, part]) => ({
      shard,
      partitionKey: this.#id,
      hashKey: shard.firstKey,
      data: part.toRecord({ ...header, shard: shard.id }),
    }));
    await this.#persist(attempts, async () => {
      const results = await this.#stream.put(unsent, attempts.signal);
      let refusal: string | undefined;
      unsent = unsent.filter(({ shard }, index) => {
        const result = results[index] ?? { error: 'no result for the record' };
        if ('error' in result) refusal = result.error;
        else if (result.shard !== shard.id) missed.add(shard);
        return 'error' in result;
      });
      if (refusal !== undefined) throw new Error(refusal);
    });
  }

  async #persist<T>({ signal, onFailure }: Attempts, action: () => Promise<T>): Promise<T> {
    let reason = 'it did not answer in time';
    for (let attempt = 0; !signal?.aborted; attempt++) {
      try {
        return await action();
      } catch (error) {
        if (signal?.aborted) break;
        reason = messageOf(error);
        onFailure?.(reason);
        await this.#pause(backOff(attempt, LONGEST_PAUSE), signal);
      }
    }
    throw new StreamUnavailableError(`Kinesis did not take the events: ${reason}`);
  }

  #pause(millis: number, signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve) => {
      const end = (): void => {
        signal?.removeEventListener('abort', end);
        resolve();
      };
      signal?.addEventListener('abort', end);
      void this.#clock.sleep(millis).then(end);
    });
  }
}
