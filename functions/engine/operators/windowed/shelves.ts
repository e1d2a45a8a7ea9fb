import { type Packing, packAccumulators } from '../../aggregates/packing.ts';
import { Measure } from '../../measure.ts';
import type { Shelf, ShelfKind } from '../../store/shelf.ts';
import { lengthenKeys, shortenKeys } from '../../store/short-keys.ts';
import { isTimeToYield, type Task } from '../../store/task.ts';
import { type Cells, type Merge, type PackedCells, unpackCells } from './cells.ts';

/** Throws for an accumulator that a user's merge has made, and that would not come back from storage as it is. */
export function checkStorable(accumulators: Iterable<unknown>, packing: Packing): void {
  const measure = new Measure();
  if (!packing.columns && !packing.packer) for (const accumulator of accumulators) measure.add(accumulator);
}

type PackedBucket = PackedCells & { readonly hasShortKeys?: true };

/** For a shelf of accumulators. A bucket is paid for twice, as it is written and deleted, so it is worth sorting. */
export const cellsKind = (packing: Packing, keeps: () => boolean): ShelfKind<unknown> => ({
  isUniform: packing.columns !== undefined,
  pack(cells): PackedBucket {
    checkStorable(cells.values(), packing);
    const keys = [...cells.keys()].sort();
    const values = keys.map((key) => cells.get(key));
    return { keys: shortenKeys(keys), hasShortKeys: true, ...packAccumulators(values, packing) };
  },
  unpack(packed) {
    const bucket = packed as PackedBucket;
    return unpackCells({ ...bucket, keys: bucket.hasShortKeys ? lengthenKeys(bucket.keys) : bucket.keys }, packing);
  },
  keeps,
});

/** Uses up `cells`. */
export function* mergeInto(shelf: Shelf<unknown>, cells: Cells, merge: Merge): Task {
  if (cells.size === 0 || shelf.adopt(cells)) return;
  yield shelf.wants(cells.keys());
  let count = 0;
  for (const [key, cell] of cells) {
    const into = shelf.edit(key);
    const held = into.get(key);
    const merged = held === undefined ? cell : merge(held, cell);
    if (merged !== held) into.set(key, merged);
    if (isTimeToYield(count++)) yield;
  }
}
