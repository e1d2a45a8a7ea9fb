import TinyQueue from 'tinyqueue';
import { type Entry, type Json, type Row, rowOf } from '../engine/row.ts';
import { DAY } from '../engine/time/duration.ts';
import { mapAhead } from '../stream/concurrency.ts';
import { readPage, windowName } from './layers.ts';
import { CursorError, fromPageCursor, fromSortableTime, PAGE_CHARACTERS, toPageCursor } from './paging.ts';
import { findPages, type Lead, orderOf, type Search, type Spot } from './result-pages.ts';
import { readPublished } from './standing.ts';
import type { Table } from './table.ts';

export const DEFAULT_KEEP_RESULTS = 90 * DAY;

/** Times are epoch milliseconds. */
export interface ResultsQuery {
  readonly key?: string | undefined;
  /** Only windows that lie within `from` and `to`. */
  readonly from?: number | undefined;
  readonly to?: number | undefined;
  /** Only windows that end after this. */
  readonly after?: number | undefined;
  readonly limit: number;
  readonly cursor?: string | undefined;
  /** The latest windows first. */
  readonly descending?: boolean | undefined;
  /** It is known that no window which ends after the first of these, and by the second, has a row to give. */
  readonly gap?: readonly [number, number] | undefined;
}

export interface Results {
  readonly results: Row<Json>[];
  readonly cursor: string | null;
  /** A cursor that gives the first of these rows, if read in ascending order. */
  readonly first?: string;
}

type Found = Spot & Entry;
type Published = Awaited<ReturnType<typeof readPublished>>;

/** A search for a rare key gives a short page and a cursor after this many pages, rather than time out. */
const PAGES_A_SEARCH = 2000;

/** At most, besides its key and value. */
const ROW_CHARACTERS = 200;

class PartOfAWindow extends Error {}

function toCursor(spot: Spot): string {
  const { key, lineage, ordinal } = spot;
  return toPageCursor(windowName(spot), ordinal ? [key, lineage, ordinal] : lineage === '' ? key : [key, lineage]);
}

function fromCursor(cursor: string): Spot {
  const [name, within] = fromPageCursor(cursor);
  const [end = Number.NaN, start = Number.NaN] = name.split('#').map(fromSortableTime);
  const [key, lineage = '', ordinal = 0] = [within].flat();
  if (!Number.isInteger(end - start) || typeof lineage !== 'string' || typeof ordinal !== 'number')
    throw new CursorError();
  return { start, end, key: typeof key === 'string' ? key : null, ordinal, lineage };
}

/** The newest revision of each row in order, with a bare spot among them for each page that has been dealt with. */
async function* newestEntries(table: Table, search: Search, published: Published | undefined): AsyncGenerator<Spot> {
  const { ends, key, resume } = search;
  const order = orderOf(search.descending);
  const load = async ({ spot, layer, page }: Lead): Promise<{ spot: Spot; found?: Found[] }> => {
    if (layer.isPart && !published) throw new PartOfAWindow();
    // Whoever reads forward must not be led past rows that were held back, even by a layer that is whole.
    const isBounded =
      (layer.isPart || !search.descending) && published?.stateId !== undefined && layer.stateId === published.stateId;
    const last = isBounded ? published.through : Infinity;
    if (spot.end > last && !search.descending) return { spot };
    const lineage = layer.lineage ?? '';
    const found = (page && layer.end <= last ? await readPage(table, layer, page) : [])
      .filter((entry) => entry.end >= ends[0] && entry.end <= Math.min(ends[1], last))
      .filter((entry) => key === undefined || entry.key === key)
      .map((entry) => Object.assign(entry, { lineage }))
      .filter((entry) => !resume || order(entry, resume) >= 0);
    return { spot, found: found.sort((a, b) => order(b, a)) };
  };
  // Each list is last first.
  const lists = new TinyQueue<Found[]>([], (a, b) => order(a.at(-1) as Found, b.at(-1) as Found));
  const peek = (): Found | undefined => lists.peek()?.at(-1);
  function take(): Found {
    const list = lists.pop() as Found[];
    const entry = list.pop() as Found;
    if (list.length > 0) lists.push(list);
    return entry;
  }
  // A withdrawal has revision 0, and is final.
  const rankOf = ({ revision, value }: Found): number => (value === undefined && revision === 0 ? Infinity : revision);
  function* before(spot: Spot | undefined): Generator<Found> {
    for (let next = peek(); next && (!spot || order(next, spot) < 0); next = peek()) {
      let newest = take();
      for (let same = peek(); same && order(same, newest) === 0; same = peek()) {
        if (rankOf(take()) > rankOf(newest)) newest = same;
      }
      if (newest.value !== undefined) yield newest;
    }
  }
  for await (const { spot, found } of mapAhead(findPages(table, search), load)) {
    // No cursor may lead past a window that is still being stored.
    if (!found) break;
    yield* before(spot);
    yield spot;
    if (found.length > 0) lists.push(found);
  }
  yield* before(undefined);
}

function searchesFor(pipeline: string, query: ResultsQuery): Search[] {
  const { key, from = -Infinity, to = Infinity, after = -Infinity, gap, descending = false, limit } = query;
  const resume = query.cursor ? fromCursor(query.cursor) : undefined;
  const low = Math.max(from, after + 1, resume && !descending ? resume.end : -Infinity);
  const high = Math.min(to, resume && descending ? resume.end : Infinity);
  const stretches: [number, number][] = gap
    ? [
        [low, Math.min(high, gap[0])],
        [Math.max(low, gap[1] + 1), high],
      ]
    : [[low, high]];
  // A key may be in few windows, and a search for it must not fetch them three at a time.
  const pageSize = Math.min(limit + (key === undefined ? 2 : 32), 200);
  return (descending ? stretches.reverse() : stretches)
    .filter(([first, last]) => first <= last)
    .map((ends) => ({ pipeline, ends, key, resume, descending, pageSize }));
}

async function read(table: Table, pipeline: string, query: ResultsQuery, published?: Published): Promise<Results> {
  const results: Row<Json>[] = [];
  let first: string | undefined;
  let [size, pages] = [0, 0];
  const stopAt = (spot: Spot): Results => ({ results, cursor: toCursor(spot), first });
  for (const search of searchesFor(pipeline, query)) {
    const order = orderOf(search.descending);
    for await (const spot of newestEntries(table, search, published)) {
      if (!('value' in spot)) {
        // The next row of one key may lie far away, so a full page does not look for it.
        const isDone = ++pages > PAGES_A_SEARCH || (query.key !== undefined && results.length === query.limit);
        const isWithin = spot.end >= search.ends[0] && spot.end <= search.ends[1];
        if (isDone && isWithin && (!search.resume || order(spot, search.resume) > 0)) return stopAt(spot);
      } else if (spot.start >= (query.from ?? spot.start)) {
        if (results.length === query.limit) return stopAt(spot);
        const row = rowOf(pipeline, spot as Found) as Row<Json>;
        // A row that would take the page past its size starts the next, so that a large one is alone.
        size += JSON.stringify(row.value).length + (row.key?.length ?? 0) * 2 + ROW_CHARACTERS;
        if (size > PAGE_CHARACTERS && results.length > 0) return stopAt(spot);
        first ??= toCursor(spot);
        results.push(row);
      }
    }
  }
  return { results, cursor: null, first };
}

/** The newest revision of each row, ordered by end, start and key. A window shows once all of its rows are stored. */
export async function readResults(table: Table, pipeline: string, query: ResultsQuery): Promise<Results> {
  try {
    return await read(table, pipeline, query);
  } catch (error) {
    if (!(error instanceof PartOfAWindow)) throw error;
    // How far rows are whole must be read before the rows are. Most reads never need to know.
    return read(table, pipeline, query, await readPublished(table, pipeline));
  }
}
