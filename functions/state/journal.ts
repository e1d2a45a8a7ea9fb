/**
 * A unit's journal has an entry for each turn that changed its state since the checkpoint. Entries expire, which spares
 * deleting them. If the unit stops saving, they are copied into its manifest, where they last until it next does.
 */

import type { HashRange } from '../engine/store/key-hash.ts';
import { mapAhead } from '../stream/concurrency.ts';
import { type Blob, findBlob, isChunks, type LogBlobWriter, type TableBlob } from './blobs.ts';
import type { Manifest } from './checkpoint.ts';
import { decode, encode } from './codec.ts';
import type { Table } from './table.ts';

export interface StoredJournal {
  /** When the first entry was made. */
  readonly at: number;
  /** How many entries it has, with those in `earlier`. */
  readonly count: number;
  /** The latest entries, oldest first. */
  readonly entries: readonly Blob[];
  /** The journal as it stood before them. */
  readonly earlier?: Blob | undefined;
}

/** What is in the cursor is written again several times a turn. */
const IN_PLACE_BYTES = 500;
/** About what naming a blob takes. */
const NAME_BYTES = { inTable: 36, inObject: 120 };
const KEPT = 'journal ';

function sizeOf(blob: Blob): number {
  if (blob instanceof Uint8Array) return NAME_BYTES.inTable + blob.length;
  return isChunks(blob) ? NAME_BYTES.inTable : NAME_BYTES.inObject;
}

const bytesOf = (entries: readonly Blob[]): number => entries.reduce<number>((sum, blob) => sum + sizeOf(blob), 0);

export function withEntry(
  journal: StoredJournal | undefined,
  data: Uint8Array,
  blobs: LogBlobWriter,
  now: number,
): StoredJournal {
  const { at = now, count = 0, entries = [], earlier } = journal ?? {};
  const longer = { at, count: count + 1, entries: [...entries, blobs.add(data, IN_PLACE_BYTES)], earlier };
  if (bytesOf(longer.entries) <= IN_PLACE_BYTES) return longer;
  return { ...longer, entries: [], earlier: blobs.add(encode(longer), 0) };
}

async function listEntries(
  table: Table,
  journal: StoredJournal | undefined,
  known: number,
): Promise<(Blob | undefined)[]> {
  const lists: (Blob | undefined)[][] = [];
  for (let part = journal; part; ) {
    const before = part.count - part.entries.length;
    lists.unshift(part.entries.slice(Math.max(0, known - before)));
    if (before <= known) break;
    const data = await findBlob(table, part.earlier as Blob);
    if (!data) lists.unshift([undefined]);
    part = data && decode<StoredJournal>(data);
  }
  return lists.flat();
}

/** The entries after the first `known`, oldest first. An `undefined` stands for any that have expired. */
export async function* readEntries(
  table: Table,
  journal: StoredJournal | undefined,
  known = 0,
): AsyncGenerator<Uint8Array | undefined> {
  yield* mapAhead(await listEntries(table, journal, known), async (blob) => blob && findBlob(table, blob));
}

/** Adds entries to a manifest, after any that it has. Each is a shelf of one bucket, so it is shared and freed as one is. */
export function withKeptEntries(manifest: Manifest, entries: readonly TableBlob[], range: HashRange): Manifest {
  const longer = new Map(manifest);
  for (const place of entries) longer.set(`${KEPT}${longer.size}`, [{ ...range, place, weight: 0 }]);
  return longer;
}

/** A manifest's kept entries, oldest first, and the shelves of the state itself. */
export function splitManifest(manifest: Manifest): { entries: TableBlob[]; shelves: Manifest } {
  const all = [...manifest];
  return {
    entries: all.flatMap(([name, buckets]) => (name.startsWith(KEPT) ? buckets.map(({ place }) => place) : [])),
    shelves: new Map(all.filter(([name]) => !name.startsWith(KEPT))),
  };
}
