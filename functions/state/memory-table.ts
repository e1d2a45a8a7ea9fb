import type { Condition, Item, Key, Query, Table } from './table.ts';

const ITEM_BYTES = 400 * 1024;
const SORT_KEY_BYTES = 1024;

function holds(condition: Condition, existing: Item | undefined): boolean {
  if (condition === 'absent') return !existing;
  if ('stampIs' in condition) return existing?.stamp === condition.stampIs;
  return !existing || (existing.stamp ?? Infinity) <= condition.stampAtMost;
}

/** The index of the first of `items` whose sort key is `sk` or later. */
function indexOf(items: readonly Item[], sk: string): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((items[middle] as Item).sk < sk) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The table in memory, with DynamoDB's limits on an item. */
export class MemoryTable implements Table {
  /** Each in the order of its sort keys. */
  readonly #partitions = new Map<string, Item[]>();

  /** Every item, in no order. */
  items(): Item[] {
    return [...this.#partitions.values()].flat();
  }

  async get(key: Key): Promise<Item | undefined> {
    return this.#find(key);
  }

  async *query({ pk, from, to, descending }: Query): AsyncIterable<Item> {
    const items = this.#partitions.get(pk) ?? [];
    const found = items.slice(indexOf(items, from ?? ''), to ? indexOf(items, `${to}\0`) : undefined);
    yield* descending ? found.reverse() : found;
  }

  async putIf(item: Item, condition: Condition): Promise<boolean> {
    if (!holds(condition, this.#find(item))) return false;
    this.#put(item);
    return true;
  }

  async putAll(items: readonly Item[]): Promise<void> {
    for (const item of items) this.#put(item);
  }

  async deleteAll(keys: readonly Key[]): Promise<void> {
    for (const { pk, sk } of keys) {
      const items = this.#partitions.get(pk) ?? [];
      if (this.#find({ pk, sk })) items.splice(indexOf(items, sk), 1);
      if (items.length === 0) this.#partitions.delete(pk);
    }
  }

  #find({ pk, sk }: Key): Item | undefined {
    const items = this.#partitions.get(pk) ?? [];
    const item = items[indexOf(items, sk)];
    return item?.sk === sk ? item : undefined;
  }

  #put(item: Item): void {
    if (item.data.length + item.pk.length + item.sk.length > ITEM_BYTES || item.sk.length > SORT_KEY_BYTES) {
      throw new Error(`The item ${item.pk} is past DynamoDB's limits`);
    }
    const items = this.#partitions.get(item.pk) ?? [];
    items.splice(indexOf(items, item.sk), this.#find(item) ? 1 : 0, item);
    this.#partitions.set(item.pk, items);
  }
}
