import { inBatches } from '../engine/batches.ts';
import type { Entry, Json } from '../engine/row.ts';
import type { HashRange } from '../engine/store/key-hash.ts';
import { MINUTE } from '../engine/time/duration.ts';
import { type BlobWriter, findBlob, type TableBlob } from './blobs.ts';
import { decode, encode, encodeJsonText } from './codec.ts';
import { filterOf } from './key-filter.ts';
import { fromColumns, type PageColumns, toColumns } from './page-columns.ts';
import { sortableTime } from './paging.ts';
import type { Item, Table } from './table.ts';

export interface Window {
  readonly start: number;
  readonly end: number;
}

export interface Page {
  readonly firstKey: string | null;
  /** Set if its first row is not the first of that key and time. */
  readonly firstOrdinal?: number | undefined;
  readonly blob: TableBlob;
  /** Set if it holds several windows: the first, the last, and a filter of its keys. */
  readonly pool?: { readonly first: Window; readonly last: Window; readonly keys: Uint8Array };
}

/** Whose rows a layer holds. Format 1 stored none of this. */
export interface Origin {
  readonly stateId?: string;
  /** Rows revise only those of the same lineage. @default that of format 1's rows */
  readonly lineage?: string | undefined;
  /** The keys that it may hold. @default all */
  readonly range?: HashRange | undefined;
  /** Set if other rows of its windows, or of earlier ones, may be stored after it, or missed by whoever reads it. */
  readonly isPart?: true | undefined;
}

/**
 * Entries that one turn issued, in pages, in order: those of one window, or a pool of small windows that end in the same
 * minute. A layer never changes. A revision is another layer, which holds only the keys that it changes.
 */
export interface Layer extends Window, Origin {
  readonly pages: readonly Page[];
  readonly lastKey?: string | null;
}

/** An entry that is ready to be stored. */
export interface Line extends Window, Entry {
  /** A `StoredEntry`, as JSON. */
  readonly text: string;
}

type StoredEntry = [key: string | null, revision: number, value?: Json, ordinal?: number];
/** For each entry, `times` has its end less the one before, and its window's length. */
type StoredPool = { times: number[]; entries: StoredEntry[] };

/** Past this, pages grow instead, so that a large window's layers stay quick to list. */
const PAGES_A_LAYER = 64;
const LARGEST_PAGE_IN_PLACE = 3000;

export const windowsPartition = (pipeline: string): string => `rows#${pipeline}`;
export const poolsPartition = (pipeline: string): string => `pools#${pipeline}`;
export const windowName = ({ start, end }: Window): string => `${sortableTime(end)}#${sortableTime(start)}`;
export const minuteName = (end: number): string => sortableTime(Math.floor(end / MINUTE) * MINUTE);

export const lineOf = ({ start, end }: Window, { key, revision, value, ordinal }: Entry): Line => ({
  start,
  end,
  key,
  revision,
  value,
  ordinal,
  text: JSON.stringify(
    ordinal ? [key, revision, value, ordinal] : value === undefined ? [key, revision] : [key, revision, value],
  ),
});

const isSameWindow = (a: Window, b: Window): boolean => a.end === b.end && a.start === b.start;
const windowOf = ({ start, end }: Window): Window => ({ start, end });
const bytesOf = (lines: readonly Line[]): number => lines.reduce((sum, { text }) => sum + text.length, 0);

function toLayer(lines: readonly Line[], blobs: BlobWriter, pageBytes: number): Layer {
  const [first, last] = [lines[0], lines.at(-1)] as [Line, Line];
  const bytes = Math.max(pageBytes, (bytesOf(lines) * 2) / (PAGES_A_LAYER * 2 - 1));
  const batches = inBatches(lines, { bytes }, ({ text }) => text.length);
  const pages = batches.map((page): Page => {
    const { key: firstKey, ordinal } = page[0] as Line;
    const entries = (): string => `[${page.map(({ text }) => text).join(',')}]`;
    const store = (data: Uint8Array): TableBlob => blobs.add(data, batches.length > 1 ? 0 : LARGEST_PAGE_IN_PLACE);
    if (isSameWindow(first, last)) {
      const columns = toColumns(page);
      const blob = store(columns ? encode(columns) : encodeJsonText(entries()));
      return { firstKey, ...(ordinal && { firstOrdinal: ordinal }), blob };
    }
    const times = page.map(({ start, end }, at) => `${end - (page[at - 1]?.end ?? 0)},${end - start}`);
    const keys = filterOf(new Set(page.map(({ key }) => key ?? '')));
    const pool = { first: windowOf(page[0] as Line), last: windowOf(page.at(-1) as Line), keys };
    return { firstKey: null, blob: store(encodeJsonText(`{"times":[${times}],"entries":${entries()}}`)), pool };
  });
  return { ...windowOf(first), pages, lastKey: last.key };
}

/** `lines` are in order of end, start, key and ordinal. */
export function toLayers(lines: readonly Line[], blobs: BlobWriter, pageBytes: number): Layer[] {
  const groups: Line[][] = [];
  let pool: Line[] | undefined;
  for (let from = 0, to = 0; from < lines.length; from = to) {
    const first = lines[from] as Line;
    let bytes = 0;
    for (; to < lines.length && isSameWindow(first, lines[to] as Line); to++) bytes += (lines[to] as Line).text.length;
    if (bytes >= pageBytes / 2) {
      groups.push(lines.slice(from, to));
      continue;
    }
    if (!pool || Math.floor((pool[0] as Line).end / MINUTE) !== Math.floor(first.end / MINUTE)) {
      pool = [];
      groups.push(pool);
    }
    for (let at = from; at < to; at++) pool.push(lines[at] as Line);
  }
  return groups.map((group) => toLayer(group, blobs, pageBytes));
}

export const isPool = ({ pages }: Layer): boolean => pages[0]?.pool !== undefined;

/** `name` tells the layer from others of its window or minute. */
export function layerItem(pipeline: string, layer: Layer, name: string, expiresAt: number | undefined): Item {
  const key = isPool(layer)
    ? { pk: poolsPartition(pipeline), sk: `${minuteName(layer.end)}#${name}` }
    : { pk: windowsPartition(pipeline), sk: `${windowName(layer)}#${name}` };
  return { ...key, data: encode(layer), expiresAt };
}

/** A page that has expired is empty. */
export async function readPage(table: Table, layer: Window, { blob }: Page): Promise<(Window & Entry)[]> {
  const data = await findBlob(table, blob);
  const page = data ? decode<StoredEntry[] | StoredPool | PageColumns>(data) : [];
  const { start, end } = layer;
  if (Array.isArray(page))
    return page.map(([key, revision, value, ordinal]) => ({ start, end, key, revision, value, ordinal }));
  if ('numbers' in page) return fromColumns(page).map((entry) => ({ start, end, ...entry }));
  let last = 0;
  return page.entries.map(([key, revision, value, ordinal], at) => {
    last += page.times[at * 2] as number;
    return { start: last - (page.times[at * 2 + 1] as number), end: last, key, revision, value, ordinal };
  });
}
