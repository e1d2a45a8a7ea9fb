import type { Condition, Item, Key, Query, Table } from './table.ts';

const ITEM_BYTES = 400 * 1024;
const SORT_KEY_BYTES = 1024;

function holds(condition: Condition, existing: Item | undefined): boolean {
  if (condition === 'absent') return !existing;
  if ('stampIs' in condition) return existing?.stamp === condition.stampIs;
  return !existing || (existing.stamp ?? Infinity) <= condition.stampAtMost;
}

/** The table in memory, with DynamoDB's limits on an item. */
export class MemoryTable implements Table {
  readonly #partitions = new Map<string, Map<string, Item>>();

  /** Every item, in no order. */
  items(): Item[] {
    return [...this.#partitions.values()].flatMap((partition) => [...partition.values()]);
  }

  async get({ pk, sk }: Key): Promise<Item | undefined> {
    return this.#partitions.get(pk)?.get(sk);
  }

  async *query({ pk, from, to, descending }: Query): AsyncIterable<Item> {
    const found: Item[] = [];
    for (const item of this.#partitions.get(pk)?.values() ?? []) {
      if (!(from && item.sk < from) && !(to && item.sk > to)) found.push(item);
    }
    found.sort((a, b) => (a.sk < b.sk ? -1 : 1));
    yield* descending ? found.reverse() : found;
  }

  async putIf(item: Item, condition: Condition): Promise<boolean> {
    if (!holds(condition, this.#partitions.get(item.pk)?.get(item.sk))) return false;
    this.#put(item);
    return true;
  }

  async putAll(items: readonly Item[]): Promise<void> {
    for (const item of items) this.#put(item);
  }

  async deleteAll(keys: readonly Key[]): Promise<void> {
    for (const { pk, sk } of keys) {
      const partition = this.#partitions.get(pk);
      partition?.delete(sk);
      if (partition?.size === 0) this.#partitions.delete(pk);
    }
  }

  #put(item: Item): void {
    if (item.data.length + item.pk.length + item.sk.length > ITEM_BYTES || item.sk.length > SORT_KEY_BYTES) {
      throw new Error(`The item ${item.pk} is past DynamoDB's limits`);
    }
    const partition = this.#partitions.get(item.pk) ?? new Map<string, Item>();
    this.#partitions.set(item.pk, partition.set(item.sk, item));
  }
}
