import { randomBytes } from 'node:crypto';
import { messageOf } from '../engine/errors.ts';
import { backOff } from '../runtime/batches.ts';
import type { Clock } from '../runtime/clock.ts';
import { contentsOf, type Parcel, type Pending, Router } from './packing.ts';
import { encodeRecord } from './record.ts';
import type { Stream } from './stream.ts';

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

  /** Sends as many of the first `events` as fit in one call, trying until they are in, and returns how many. */
  async sendSome(source: string, events: readonly Pending[], attempts: Attempts): Promise<number> {
    this.#router ??= await this.#persist(attempts, async () => {
      return new Router(await this.#stream.listShards(attempts.signal));
    });
    const { parcels, taken } = this.#router.pack(events);
    const strays = await this.#put(source, parcels, attempts);
    if (strays.length > 0) {
      // The stream was resharded. A shard passes over events with an id that were meant for another.
      this.#router = undefined;
      const passedOver = new Set(strays.flatMap((parcel) => parcel.events.filter((event) => event.low !== 0)));
      const again = events.slice(0, taken).filter((event) => passedOver.has(event));
      if (again.length > 0) await this.#clock.sleep(backOff(0, LONGEST_PAUSE));
      await this.sendAll(source, again, attempts);
    }
    return taken;
  }

  async sendAll(source: string, events: readonly Pending[], attempts: Attempts): Promise<void> {
    for (let rest = events; rest.length > 0; ) rest = rest.slice(await this.sendSome(source, rest, attempts));
  }

  /** Returns the parcels that went to another shard than the one meant. */
  async #put(source: string, parcels: readonly Parcel[], attempts: Attempts): Promise<Parcel[]> {
    const header = { kind: 'events', source, producer: this.#id, counter: ++this.#counter } as const;
    let unsent = parcels.map((parcel) => ({
      parcel,
      partitionKey: this.#id,
      hashKey: parcel.shard.firstKey,
      data: encodeRecord({ ...header, ...contentsOf(parcel) }),
    }));
    const strays: Parcel[] = [];
    await this.#persist(attempts, async () => {
      const results = await this.#stream.put(unsent, attempts.signal);
      let refusal: string | undefined;
      unsent = unsent.filter(({ parcel }, index) => {
        const result = results[index] ?? { error: 'no result for the record' };
        if ('error' in result) refusal = result.error;
        else if (result.shard !== parcel.shard.id) strays.push(parcel);
        return 'error' in result;
      });
      if (refusal !== undefined) throw new Error(refusal);
    });
    return strays;
  }

  async #persist<T>({ signal, onFailure }: Attempts, action: () => Promise<T>): Promise<T> {
    let reason = 'it did not answer in time';
    for (let attempt = 0; !signal?.aborted; attempt++) {
      try {
        return await action();
      } catch (error) {
        if (signal?.aborted) break;
        reason = messageOf(error) || String((error as NodeJS.ErrnoException).code);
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
