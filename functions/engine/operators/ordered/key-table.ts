/** A delta names each of its keys once. A fleet sends much the same keys in every batch, so the last table is kept. */
import { isWorthKeeping, keyListReader, packKeyList } from '../../store/key-lists.ts';
import { WAITING_BYTES } from './values.ts';

/** As they are, or packed if they have been stored before. Some may be of no value in the delta. */
export type PackedKeys = readonly string[] | Uint8Array;

/** A table is begun afresh once less than this share of it is of use. */
const LEAST_USE = 0.9;

class KeyTable {
  readonly keys: string[] = [];
  readonly indexes = new Map<string, number>();
  characters = 0;
  /** Dropped when a key is added. */
  deflated: Uint8Array | undefined;

  /** Fills `indexes` with where each of `keys` is, adding those that are new. */
  number(keys: readonly string[], indexes: Float64Array): void {
    for (let at = 0; at < keys.length; at++) {
      const key = keys[at] as string;
      indexes[at] = this.indexes.get(key) ?? this.#add(key);
    }
  }

  isWellUsedBy(indexes: Float64Array): boolean {
    const isUsed = new Uint8Array(this.keys.length);
    let count = 0;
    for (let at = 0; at < indexes.length; at++) {
      const index = (indexes[at] as number) | 0;
      count += 1 - (isUsed[index] as number);
      isUsed[index] = 1;
    }
    return count >= this.keys.length * LEAST_USE;
  }

  #add(key: string): number {
    this.indexes.set(key, this.keys.length);
    this.characters += key.length;
    this.deflated = undefined;
    return this.keys.push(key) - 1;
  }
}

export class KeyTables {
  #written: KeyTable | undefined;
  readonly #read = keyListReader();

  /** Fills `indexes` with where each of `keys` is in what it gives. */
  pack(keys: readonly string[], indexes: Float64Array): PackedKeys {
    const old = this.#written?.indexes.has(keys[0] as string) ? this.#written : undefined;
    this.#written = undefined;
    old?.number(keys, indexes);
    const table = old?.isWellUsedBy(indexes) ? old : new KeyTable();
    if (table !== old) table.number(keys, indexes);
    // Bounds count a delta's size unpacked, which would miss deflated keys. These fit in what its values count for.
    const isSmall = table.characters <= keys.length * WAITING_BYTES;
    if (!isSmall || !isWorthKeeping(table.keys.length)) return table.keys;
    this.#written = table;
    if (table !== old) return table.keys.slice();
    table.deflated ??= packKeyList(table.keys);
    return table.deflated;
  }

  unpack(packed: PackedKeys): readonly string[] {
    return packed instanceof Uint8Array ? this.#read(packed) : packed;
  }
}
