import { LIMITS } from '../engine/limits.ts';
import type { RawEvent } from '../engine/source.ts';
import { fingerprint, hashKeyOf } from './event-id.ts';
import type { EventsRecord } from './record.ts';
import type { Shard } from './stream.ts';

/** Half of what a shard takes in a second, so that one record does not get the next one throttled. */
const RECORD_BYTES = 512 * 1024;
const CALL = { bytes: 4 * 1024 * 1024, records: 500 };
const KEPT_OF_OVERSIZED = 16 * 1024;
const REASON_CHARACTERS = 500;

/** An event waiting in a producer. */
export interface Pending {
  readonly text: string;
  readonly problem: string | undefined;
  /** The id's fingerprint. `low` is 0 for no id. */
  readonly high: number;
  readonly low: number;
  /** At least what it takes in a record. */
  readonly bytes: number;
}

const words = new Uint32Array(2);

export function toPending(source: string, event: RawEvent): Pending {
  let { text } = event;
  let problem = event.problem?.slice(0, REASON_CHARACTERS);
  let bytes = Buffer.byteLength(text);
  if (bytes > LIMITS.eventBytes) {
    problem ??= `the event has ${bytes} bytes, and the limit is ${LIMITS.eventBytes}; only its start is kept`;
    // Through a buffer, since a slice would keep the whole text in memory.
    text = Buffer.from(text.slice(0, KEPT_OF_OVERSIZED)).toString();
    bytes = Buffer.byteLength(text);
  }
  if (event.id === undefined) words.fill(0);
  else fingerprint(source, event.id, words, 0);
  bytes += 16 + (problem ? problem.length * 6 + 16 : 0);
  return { text, problem, high: words[0] as number, low: words[1] as number, bytes };
}

/** The events of one record. */
export interface Parcel {
  readonly shard: Shard;
  readonly events: Pending[];
  bytes: number;
}

/** Shares events out among a stream's open shards. */
export class Router {
  readonly #shards: Shard[];
  #turn = 0;

  constructor(shards: readonly Shard[]) {
    this.#shards = shards.filter((shard) => !shard.closed).sort((a, b) => (a.firstKey < b.firstKey ? -1 : 1));
    if (this.#shards.length === 0) throw new Error('the stream has no open shard');
  }

  /** Packs as many of the first `events` as one call can carry, with at most one record for each shard. */
  pack(events: readonly Pending[]): { parcels: Parcel[]; taken: number } {
    const parcels = new Map<Shard, Parcel>();
    const hasRoom = (shard: Shard, event: Pending): boolean =>
      (parcels.get(shard)?.bytes ?? 0) + event.bytes <= RECORD_BYTES;
    let taken = 0;
    let bytes = 0;
    for (const event of events) {
      let shard = event.low === 0 ? this.#current() : this.#owner(event.high);
      if (event.low === 0 && !hasRoom(shard, event)) shard = this.#next();
      bytes += event.bytes;
      if (!hasRoom(shard, event) || bytes > CALL.bytes || parcels.size === CALL.records) break;
      const parcel = parcels.get(shard) ?? { shard, events: [], bytes: 0 };
      parcels.set(shard, parcel);
      parcel.events.push(event);
      parcel.bytes += event.bytes;
      taken++;
    }
    // Events with no id go to the shards in turn, so that each shard's watermark keeps moving.
    if (parcels.has(this.#current())) this.#next();
    return { parcels: [...parcels.values()], taken };
  }

  #current(): Shard {
    return this.#shards[this.#turn] as Shard;
  }

  #next(): Shard {
    this.#turn = (this.#turn + 1) % this.#shards.length;
    return this.#current();
  }

  #owner(word: number): Shard {
    if (this.#shards.length === 1) return this.#current();
    const key = hashKeyOf(word);
    return this.#shards.find((shard) => key <= shard.lastKey) ?? this.#current();
  }
}

export function contentsOf({ shard, events }: Parcel): Pick<EventsRecord, 'shard' | 'texts' | 'ids' | 'problems'> {
  let ids: Uint32Array | undefined;
  let problems: [number, string][] | undefined;
  events.forEach(({ high, low, problem }, index) => {
    if (low !== 0) {
      ids ??= new Uint32Array(events.length * 2);
      ids[index * 2] = high;
      ids[index * 2 + 1] = low;
    }
    if (problem !== undefined) {
      problems ??= [];
      problems.push([index, problem]);
    }
  });
  return { shard: shard.id, texts: events.map((event) => event.text), ids, problems };
}
