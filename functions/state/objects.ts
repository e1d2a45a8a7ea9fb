/**
 * Past 8 KB, one object costs less than the table's write units. So the large blobs that expire with the log lie in
 * objects, if the table comes with a store. An object never changes, and counts only once an item names it.
 */
import { randomBytes } from 'node:crypto';
import type { ObjectPart, ObjectStore, Table } from './table.ts';

/** Unlike a missing object, this is no loss: the work is tried again until the object can be read. */
export class UnreachableObjectError extends Error {
  override readonly name = 'UnreachableObjectError';
}

/** Reading a blob out of an object costs about this share of writing the object. */
const READ_SHARE = 1 / 16;

/** Gathers into one object the large blobs that one put is to name. */
export class ObjectWriter {
  readonly #store: ObjectStore | undefined;
  /** The size of a blob that costs the same in the table as its reading does here. */
  readonly #least: number;
  /** The bytes that the table must be spared for the object to pay. */
  readonly #price: number;
  readonly #blobs: Uint8Array[] = [];
  #key: string | undefined;
  #length = 0;

  constructor({ objects }: Table, { objectBytes }: { readonly objectBytes: number }) {
    this.#store = objects;
    this.#least = objectBytes * READ_SHARE;
    this.#price = objectBytes - this.#least;
  }

  /** Tells it of blobs to come, which may be worth an object together though none is alone. */
  expect(blobs: readonly (Uint8Array | undefined)[]): void {
    if (!this.#store || this.#key) return;
    const spared = blobs.reduce((sum, blob) => sum + Math.max(0, (blob?.length ?? 0) - this.#least), 0);
    if (spared > this.#price) this.#key = randomBytes(12).toString('base64url');
  }

  /** Gives `undefined` for a blob that is better in the table. */
  add(data: Uint8Array): ObjectPart | undefined {
    this.expect([data]);
    if (!this.#store || !this.#key || data.length <= this.#least) return undefined;
    const from = this.#length;
    this.#blobs.push(data);
    this.#length += data.length;
    return { bucket: this.#store.bucket, key: this.#key, from, to: this.#length };
  }

  /** Once, after the last blob has been added. */
  async flush(): Promise<void> {
    if (this.#key && this.#length > 0) await this.#store?.put(this.#key, Buffer.concat(this.#blobs));
  }
}

/** Gives `undefined` if the object has expired. */
export async function findInObject({ objects }: Table, part: ObjectPart): Promise<Uint8Array | undefined> {
  if (!objects) {
    throw new UnreachableObjectError(
      `Part of this table's log lies in the bucket ${part.bucket}, but the table was given no objects to read it by. ` +
        'Set WINDROW_BUCKET, or give the table that you supply its objects.',
    );
  }
  const data = await objects.get(part);
  if (data && data.length !== part.to - part.from) {
    throw new UnreachableObjectError(
      `The bucket ${part.bucket} gave ${data.length} bytes of ${part.key} where ${part.to - part.from} were asked for`,
    );
  }
  return data;
}
