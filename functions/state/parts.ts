/**
 * A large delta's parts lie apart from their commit, so that a group reads only its own. Those that are in no object lie
 * in a partition for each shard and group, where one query reads those of many commits.
 */
import { randomBytes } from 'node:crypto';
import { type Blob, findBlob, isChunks, joinChunks, type LogBlobWriter } from './blobs.ts';
import { ordinal, type StoredDelta } from './commit-log.ts';
import type { EncodedDelta } from './delta-codec.ts';
import type { Item, Table } from './table.ts';

/** Every group reads all that a commit holds in place. */
const SHARED_IN_PLACE = 8 * 1024;

export function storeDelta(
  delta: EncodedDelta,
  { stateId, shard, n }: { stateId: string; shard: string; n: number },
  blobs: LogBlobWriter,
): StoredDelta {
  const { parts } = delta;
  const isInPlace = parts.length === 1 || parts.reduce((sum, part) => sum + (part?.length ?? 0), 0) <= SHARED_IN_PLACE;
  if (isInPlace) return { ...delta, parts: parts.map((part) => part && blobs.add(part)) };
  // An invocation that loses the race for this commit may write parts too.
  const id = `${ordinal(n)}.${randomBytes(6).toString('base64url')}`;
  const partitionOf = (group: number): string => `parts#${stateId}#${shard}#${group}/${parts.length}`;
  return { ...delta, parts: parts.map((part, group) => part && blobs.addTo(partitionOf(group), id, part)) };
}

interface Reading {
  readonly items: AsyncIterator<Item>;
  /** Read, and not yet passed. */
  next?: IteratorResult<Item>;
  last: Promise<unknown>;
}

/** Reads the parts of one shard's commits, up to number `to`. They must be asked for in the order of their commits. */
export class PartReader {
  readonly #table: Table;
  readonly #to: number;
  readonly #readings = new Map<string, Reading>();

  constructor(table: Table, to: number) {
    this.#table = table;
    this.#to = to;
  }

  /** Gives `undefined` if it has expired. */
  find(blob: Blob): Promise<Uint8Array | undefined> {
    if (!isChunks(blob) || blob.partition === undefined) return findBlob(this.#table, blob);
    const { partition: pk, id } = blob;
    const reading = this.#readings.get(pk) ?? {
      items: this.#table.query({ pk, from: id, to: `${ordinal(this.#to)}~` })[Symbol.asyncIterator](),
      last: Promise.resolve(),
    };
    const found = reading.last.then(async () => {
      const items: Item[] = [];
      reading.next ??= await reading.items.next();
      for (; !reading.next.done && reading.next.value.sk < `${id}~`; reading.next = await reading.items.next()) {
        if (reading.next.value.sk.startsWith(id)) items.push(reading.next.value);
      }
      return joinChunks(blob, items);
    });
    this.#readings.set(pk, Object.assign(reading, { last: found }));
    return found;
  }

  async close(): Promise<void> {
    for (const { items } of this.#readings.values()) await items.return?.();
  }
}
