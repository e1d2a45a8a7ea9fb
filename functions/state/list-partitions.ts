/**
 * A partition takes 1,000 write units a second, so a list is spread over several. The first is where format 1 kept all
 * of it, and is the only one that a small stack uses. The others are named in the list's index while they hold anything.
 */
import TinyQueue from 'tinyqueue';
import { DAY, HOUR } from '../engine/time/duration.ts';
import { mapConcurrently } from '../stream/concurrency.ts';
import { encodeJson } from './codec.ts';
import type { Item, Query, Table } from './table.ts';

export const LIST_RETENTION = 7 * DAY;

/** Together they take more than a table's default quota, and a listing asks no more than this many. */
const PARTITIONS = 64;
/** A writer renews a partition's entry in the index this often. The entry outlasts the items by far more than that. */
const RENEW_AFTER = HOUR;
const INDEX_RETENTION = LIST_RETENTION + DAY;

/** `list` is the key of a list's first partition. Any whole number picks one. */
export const partitionKey = (list: string, number: number): string =>
  number % PARTITIONS === 0 ? list : `${list}/${number % PARTITIONS}`;

const indexOf = (list: string): string => `${list}/index`;

/** Stores lists' items. What it remembers only saves it from repeating an entry in an index. */
export class ListWriter {
  readonly #table: Table;
  readonly #indexedAt = new Map<string, number>();

  constructor(table: Table) {
    this.#table = table;
  }

  async write(items: readonly Item[], now: number): Promise<void> {
    const entries = [...new Set(items.map(({ pk }) => pk))].flatMap((partition): Item[] => {
      const [list = '', number] = partition.split('/');
      if (number === undefined || now - (this.#indexedAt.get(partition) ?? -Infinity) < RENEW_AFTER) return [];
      return [{ pk: indexOf(list), sk: partition, data: encodeJson(null), expiresAt: now + INDEX_RETENTION }];
    });
    await this.#table.putAll([...entries, ...items]);
    for (const { sk } of entries) this.#indexedAt.set(sk, now);
  }
}

/** Fetches two items, then twice as many each time: most partitions give a page of the listing only a few. */
async function* readSparingly(table: Table, query: Query): AsyncGenerator<Item, undefined> {
  let last: string | undefined;
  for (let pageSize = 2, isFull = true; isFull; pageSize *= 2) {
    const rest = last === undefined ? {} : query.descending ? { to: last } : { from: last };
    let fetched = 0;
    for await (const item of table.query({ ...query, ...rest, pageSize })) {
      if (item.sk !== last) yield item;
      last = item.sk;
      if (++fetched === pageSize) break;
    }
    isFull = fetched === pageSize;
  }
}

/** The items of all a list's partitions, in the order of their sort keys. `query.pk` is that of the first. */
export async function* readPartitions(table: Table, query: Query, now: number): AsyncGenerator<Item> {
  const partitions = [query.pk];
  for await (const { sk, expiresAt = Infinity } of table.query({ pk: indexOf(query.pk) })) {
    if (expiresAt > now) partitions.push(sk);
  }
  if (partitions.length === 1) return yield* table.query(query);

  const direction = query.descending ? -1 : 1;
  type Reader = ReturnType<typeof readSparingly>;
  const heads = new TinyQueue<{ item: Item; reader: Reader }>([], (a, b) =>
    a.item.sk < b.item.sk ? -direction : direction,
  );
  async function advance(reader: Reader): Promise<void> {
    const { value: item } = await reader.next();
    if (item) heads.push({ item, reader });
  }
  const readers = partitions.map((pk) => readSparingly(table, { ...query, pk }));
  try {
    await mapConcurrently(readers, advance);
    let last: string | undefined;
    for (let head = heads.pop(); head; head = heads.pop()) {
      // During an upgrade, a record's item may be written both to the first partition and to its shard's.
      if (head.item.sk !== last) yield head.item;
      last = head.item.sk;
      await advance(head.reader);
    }
  } finally {
    await Promise.all(readers.map((reader) => reader.return(undefined)));
  }
}
