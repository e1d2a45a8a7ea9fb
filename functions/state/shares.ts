/** A ranking with several groups: each stores its share of a window, and whichever finds them all joins them. */

import type { Share } from '../engine/operators/state.ts';
import { ALL_HASHES, type HashRange, overlaps } from '../engine/store/key-hash.ts';
import { mapConcurrently } from '../stream/concurrency.ts';
import { type BlobWriter, readBlob, type TableBlob } from './blobs.ts';
import { decode, encode } from './codec.ts';
import { sortableTime } from './paging.ts';
import type { Table } from './table.ts';
import type { Unit } from './unit.ts';

interface Stored {
  readonly range: HashRange;
  readonly revision: number;
  readonly share: TableBlob;
}

const partition = ({ stateId, grouping }: Unit, end: number): string =>
  `shares#${stateId}#${grouping.era}#${sortableTime(end)}`;

export async function writeShare(
  table: Table,
  unit: Unit,
  { end, share }: { end: number; share: Share },
  blobs: BlobWriter,
  expiresAt: number,
): Promise<void> {
  const stored: Stored = { range: unit.range, revision: share.revision, share: blobs.add(encode(share)) };
  await blobs.flush(table);
  const item = { pk: partition(unit, end), sk: unit.name, data: encode(stored), stamp: share.revision, expiresAt };
  await table.putIf(item, { stampAtMost: share.revision });
}

/** The newest shares that do not overlap. After a regrouping, some may be from before it. */
async function readNewest(table: Table, unit: Unit, end: number): Promise<Stored[]> {
  const chosen: Stored[] = [];
  for await (const { data } of table.query({ pk: partition(unit, end), descending: true })) {
    const stored = decode<Stored>(data);
    if (!chosen.some(({ range }) => overlaps(range, stored.range))) chosen.push(stored);
  }
  return chosen;
}

/** A share for every key, as they all stood at one moment, or none if some group has yet to give its own. */
export async function readShares(table: Table, unit: Unit, end: number): Promise<Share[] | undefined> {
  const revisionsOf = (all: Stored[]): string => String(all.map(({ range, revision }) => [range.from, revision]));
  // A query is not atomic, and two different sets of shares must never make rows of the same revision.
  for (let before: string | undefined; ; ) {
    const all = await readNewest(table, unit, end);
    if (all.reduce((sum, { range }) => sum + range.to - range.from, 0) < ALL_HASHES.to) return undefined;
    if (before === revisionsOf(all) || all.every(({ revision }) => revision === 0)) {
      return mapConcurrently(all, async ({ share }) => decode<Share>(await readBlob(table, share)));
    }
    before = revisionsOf(all);
  }
}
