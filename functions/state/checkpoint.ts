import type { Shelves } from '../engine/store/store.ts';
import { type Chunks, chunksIn, readBlob, type TableBlob } from './blobs.ts';
import { decode, encode } from './codec.ts';
import type { Checkpoint } from './cursor.ts';
import type { Table } from './table.ts';

/** The buckets of a unit's state, as of its last save. Later deltas are read from the log again. */
export type Manifest = Shelves<TableBlob>;

export const LARGEST_MANIFEST_IN_PLACE = 400;

/** The fields of a bucket in order, since a manifest may list many thousands. */
type Listed = [from: number, to: number, weight: number, place: TableBlob | string, note?: unknown, isShared?: true];

export function encodeManifest(manifest: Manifest): Uint8Array {
  const shelves = Array.from(manifest, ([name, buckets]): [string, Listed[]] => [
    name,
    buckets.map(({ from, to, weight, place, note, isShared }) => [
      from,
      to,
      Math.ceil(weight),
      place instanceof Uint8Array ? place : `${place.id}#${place.count}`,
      ...((isShared ? [note, isShared] : note ? [note] : []) as []),
    ]),
  ]);
  return encode(shelves);
}

function toBlob(place: TableBlob | string): TableBlob {
  if (typeof place !== 'string') return place;
  const [id = '', count] = place.split('#');
  return { id, count: Number(count) };
}

export const decodeManifest = (data: Uint8Array): Manifest =>
  new Map(
    decode<[string, Listed[]][]>(data).map(([name, buckets]) => [
      name,
      buckets.map(([from, to, weight, place, note, isShared]) => ({
        from,
        to,
        weight,
        place: toBlob(place),
        note: note as never,
        isShared,
      })),
    ]),
  );

export const readManifest = async (table: Table, checkpoint: Checkpoint | undefined): Promise<Manifest> =>
  checkpoint ? decodeManifest(await readBlob(table, checkpoint.manifest)) : new Map();

/** The chunks of a manifest's buckets. One that is shared may also be in the manifest of another group. */
export const chunksOf = (manifest: Manifest): (Chunks & { readonly isShared?: true })[] =>
  [...manifest.values()]
    .flat()
    .flatMap(({ place, isShared }) => chunksIn([place]).map((chunks) => (isShared ? { ...chunks, isShared } : chunks)));
