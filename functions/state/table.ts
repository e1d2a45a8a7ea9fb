export interface Key {
  readonly pk: string;
  readonly sk: string;
}

export interface Item extends Key {
  /** Starts with its format's version: see codec.ts. */
  readonly data: Uint8Array;
  /** A number that conditions can test. */
  readonly stamp?: number | undefined;
  /** Epoch milliseconds after which the table may delete the item, at any time and in any order. */
  readonly expiresAt?: number | undefined;
}

/** Each condition also holds when the table has no item with that key, except `stampIs`. */
export type Condition = 'absent' | { readonly stampIs: number } | { readonly stampAtMost: number };

/** Holds for an item whose stamp is the version just before this one. The first version is 1. */
export const follows = (version: number): Condition => (version === 1 ? 'absent' : { stampIs: version - 1 });

export interface Query {
  readonly pk: string;
  /** The lowest and highest sort keys, both included. */
  readonly from?: string | undefined;
  readonly to?: string | undefined;
  readonly descending?: boolean | undefined;
  /** Items to fetch at a time. Every item fetched is paid for. @default as many as fit in 1 MB */
  readonly pageSize?: number | undefined;
}

/** Some bytes of an object: from the offset `from`, up to but not including `to`. */
export interface ObjectPart {
  readonly bucket: string;
  readonly key: string;
  readonly from: number;
  readonly to: number;
}

/** All that Windrow asks of S3. It deletes nothing: the store must keep an object for as long as the log, and may then drop it. */
export interface ObjectStore {
  /** The one that `put` writes to. */
  readonly bucket: string;
  /** Once it returns, every `get` finds the object. */
  put(key: string, data: Uint8Array): Promise<void>;
  /**
   * The part may be in an earlier stack's bucket. `undefined` means that the object is gone for good, and its events are
   * then reported as lost. Whenever that is not certain, it throws.
   */
  get(part: ObjectPart): Promise<Uint8Array | undefined>;
}

/** All that Windrow asks of DynamoDB. Reads are consistent. A write that throws may still have been applied. */
export interface Table {
  /** Where the large parts of the log go. @default the table holds them too, which costs more */
  readonly objects?: ObjectStore | undefined;
  get(key: Key): Promise<Item | undefined>;
  query(query: Query): AsyncIterable<Item>;
  /** Returns whether the condition held, and so whether the item was written. */
  putIf(item: Item, condition: Condition): Promise<boolean>;
  putAll(items: readonly Item[]): Promise<void>;
  deleteAll(keys: readonly Key[]): Promise<void>;
}

/** The table's schema, for whatever creates it. The keys are strings. */
export const TABLE_SCHEMA = { partitionKey: 'pk', sortKey: 'sk', timeToLive: 'ttl' } as const;
