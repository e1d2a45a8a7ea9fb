import { createHash, randomBytes } from 'node:crypto';
import { mapConcurrently } from '../stream/concurrency.ts';
import { findInObject, type ObjectWriter } from './objects.ts';
import type { Item, Key, ObjectPart, Table } from './table.ts';

export interface Chunks {
  readonly id: string;
  readonly count: number;
  /** Set if they lie in a partition with others, to be read by a query. */
  readonly partition?: string;
}

/** Bytes held in place, or the name of chunk items. Chunks never change, and count only once an item names them. */
export type TableBlob = Uint8Array | Chunks;

/** Only what expires with the log may lie in an object. */
export type Blob = TableBlob | ObjectPart;

export const isChunks = (blob: Blob | undefined): blob is Chunks => blob !== undefined && 'id' in blob;

export class MissingBlobError extends Error {
  override readonly name = 'MissingBlobError';
}

export interface BlobSizes {
  readonly chunkBytes: number;
  /** The most that any blob may have and be held in place. */
  readonly inPlaceBytes: number;
  /** Past this, a blob of the log goes into an object. */
  readonly objectBytes: number;
}

export const BLOB_SIZES: BlobSizes = { chunkBytes: 350 * 1024, inPlaceBytes: 300 * 1024, objectBytes: 8 * 1024 };

const VERSION = 1;

/** Unless told otherwise, each chunk has a partition of its own, since one partition takes only 1 MB a second. */
const chunkKeys = ({ id, count, partition }: Chunks): Key[] =>
  Array.from({ length: count }, (_, index) =>
    partition
      ? { pk: partition, sk: `${id}#${String(index).padStart(6, '0')}` }
      : { pk: `chunk#${id}#${index}`, sk: '0' },
  );

export const chunksIn = (blobs: readonly (Blob | undefined)[]): Chunks[] => blobs.filter(isChunks);

export async function deleteBlobs(table: Table, blobs: readonly (Blob | undefined)[]): Promise<void> {
  const keys = [...new Map(chunksIn(blobs).map((chunks) => [chunks.id, chunks])).values()].flatMap(chunkKeys);
  if (keys.length > 0) await table.deleteAll(keys);
}

/** Makes blobs, and gathers the chunk items that must be written before anything that names them. */
export class BlobWriter {
  readonly items: Item[] = [];
  readonly chunked: Chunks[] = [];
  readonly #expiresAt: number | undefined;
  readonly #sizes: BlobSizes;
  readonly #owner: string | undefined;
  #room: number;

  /**
   * `room` is how many bytes, of all blobs together, may be held in place. With an `owner`, the same data always gets the
   * same chunks, so that writing it twice leaves nothing over.
   */
  constructor(room: number, expiresAt: number | undefined, sizes = BLOB_SIZES, owner?: string) {
    this.#owner = owner;
    this.#sizes = sizes;
    this.#room = room;
    this.#expiresAt = expiresAt;
  }

  get expires(): boolean {
    return this.#expiresAt !== undefined;
  }

  add(data: Uint8Array, largestInPlace = Infinity): TableBlob {
    const { chunkBytes, inPlaceBytes } = this.#sizes;
    if (data.length <= Math.min(this.#room, largestInPlace, inPlaceBytes)) {
      this.#room -= data.length;
      return data;
    }
    const owner = this.#owner;
    const name = owner ? createHash('sha256').update(`${owner} ${chunkBytes} `).update(data).digest() : randomBytes(12);
    const chunks = { id: name.toString('base64url', 0, 12), count: Math.ceil(data.length / chunkBytes) };
    if (owner && this.chunked.some(({ id }) => id === chunks.id)) return chunks;
    return this.#addChunks(chunks, data);
  }

  addTo(partition: string, id: string, data: Uint8Array): Chunks {
    return this.#addChunks({ id, count: Math.ceil(data.length / this.#sizes.chunkBytes), partition }, data);
  }

  #addChunks(chunks: Chunks, data: Uint8Array): Chunks {
    const { chunkBytes } = this.#sizes;
    chunkKeys(chunks).forEach((key, index) => {
      const piece = data.subarray(index * chunkBytes, (index + 1) * chunkBytes);
      this.items.push({ ...key, data: Buffer.concat([Buffer.of(VERSION), piece]), expiresAt: this.#expiresAt });
    });
    this.chunked.push(chunks);
    return chunks;
  }

  async flush(table: Table): Promise<void> {
    if (this.items.length > 0) await table.putAll(this.items.splice(0));
  }
}

/** Makes blobs that expire with the log. Those that `object` does not take go to `inTable`. */
export class LogBlobWriter {
  readonly inTable: BlobWriter;
  readonly #object: ObjectWriter;

  constructor(inTable: BlobWriter, object: ObjectWriter) {
    this.inTable = inTable;
    this.#object = object;
  }

  add(data: Uint8Array, largestInPlace?: number): Blob {
    return this.#object.add(data) ?? this.inTable.add(data, largestInPlace);
  }

  addTo(partition: string, id: string, data: Uint8Array): Blob {
    return this.#object.add(data) ?? this.inTable.addTo(partition, id, data);
  }

  async flush(table: Table): Promise<void> {
    await this.#object.flush();
    await this.inTable.flush(table);
  }
}

/** Gives `undefined` unless all are there. */
export function joinChunks({ count }: Chunks, items: readonly (Item | undefined)[]): Uint8Array | undefined {
  const pieces = items.flatMap((item) => (item ? [item.data.subarray(1)] : []));
  return pieces.length === count ? Buffer.concat(pieces) : undefined;
}

/** Gives `undefined` if a chunk or the object has been deleted. */
export async function findBlob(table: Table, blob: Blob): Promise<Uint8Array | undefined> {
  if (blob instanceof Uint8Array) return blob;
  if (!isChunks(blob)) return findInObject(table, blob);
  return joinChunks(blob, await mapConcurrently(chunkKeys(blob), (key) => table.get(key)));
}

export async function readBlob(table: Table, blob: TableBlob): Promise<Uint8Array> {
  const data = await findBlob(table, blob);
  if (!data) throw new MissingBlobError(`The chunks ${(blob as Chunks).id} are not in the table`);
  return data;
}
