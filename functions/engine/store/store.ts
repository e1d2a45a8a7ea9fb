import { ALL_HASHES, covers, type HashRange, isIn, overlaps } from './key-hash.ts';
import { Shelf, type ShelfKind, type StoredBucket, type Write } from './shelf.ts';
import type { Task } from './task.ts';

/** The buckets of each shelf, by the shelf's name. */
export type Shelves<Place = unknown> = ReadonlyMap<string, readonly StoredBucket<Place>[]>;

/** The part of `shelves` that lies in `range`. */
export function clipShelves<Place>(shelves: Shelves<Place>, range: HashRange): Shelves<Place> {
  const clip = (bucket: StoredBucket<Place>): StoredBucket<Place> => {
    if (covers(range, bucket)) return bucket;
    const [from, to] = [Math.max(range.from, bucket.from), Math.min(range.to, bucket.to)];
    const weight = Math.ceil((bucket.weight * (to - from)) / (bucket.to - bucket.from));
    return { ...bucket, from, to, weight, isShared: true };
  };
  return new Map(
    [...shelves].map(([name, buckets]) => [name, buckets.filter((bucket) => overlaps(bucket, range)).map(clip)]),
  );
}

/** All that one operator keeps for one range of keys: shelves by name. */
export class Store {
  readonly #range: HashRange;
  readonly #unopened: Map<string, readonly StoredBucket[]>;
  readonly #open = new Map<string, Shelf<unknown>>();

  constructor(range = ALL_HASHES, shelves: Shelves = new Map()) {
    this.#range = range;
    this.#unopened = new Map(shelves);
  }

  holds(key: string): boolean {
    return isIn(this.#range, key);
  }

  names(): string[] {
    return [...this.#unopened.keys(), ...this.#open.keys()];
  }

  /** Makes the shelf if there is none. An empty one lasts until it is dropped. */
  shelf<Cell>(name: string, kind: ShelfKind<Cell>): Shelf<Cell> {
    const shelf =
      (this.#open.get(name) as Shelf<Cell> | undefined) ?? new Shelf(kind, this.#range, this.#unopened.get(name) ?? []);
    this.#unopened.delete(name);
    this.#open.set(name, shelf as Shelf<unknown>);
    return shelf;
  }

  drop(name: string): void {
    this.#unopened.delete(name);
    this.#open.delete(name);
  }

  /** Writes the buckets that changed, each of at most about `mostWeight`, and lists them all. */
  *save(write: Write, mostWeight: number): Task<Shelves> {
    const shelves = new Map(this.#unopened);
    for (const [name, shelf] of this.#open) shelves.set(name, yield* shelf.save(write, mostWeight));
    return shelves;
  }
}
