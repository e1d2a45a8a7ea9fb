export type Json = null | boolean | number | string | Json[] | { [field: string]: Json };

/** One result. Times are ISO 8601 in UTC; a pipeline with no window gives `start` equal to `end`. */
export interface Row<Value = unknown> {
  readonly pipeline: string;
  readonly key: string | null;
  readonly start: string;
  readonly end: string;
  /** The number of stragglers in the row, so it rises whenever the row is issued again. */
  readonly revision: number;
  readonly value: Value;
}

/** A row as a sink gets it. `id` is the same on every delivery of this revision of the row. */
export interface SinkRow<Value = unknown> extends Row<Value> {
  readonly id: string;
}

/** Says that no revision of a row below this one holds any longer. */
export interface Withdrawal extends SinkRow<null> {
  readonly withdrawn: true;
}

/** The part of a row that differs within a window. An undefined value withdraws a row issued earlier. */
export interface Entry {
  readonly key: string | null;
  readonly revision: number;
  readonly value: Json | undefined;
  /** How many rows come before it that have the same key and time, as the pairs of a join may. @default 0 */
  readonly ordinal?: number | undefined;
}

export const compareKeys = (a: string | null, b: string | null): number =>
  a === b ? 0 : (a ?? '') < (b ?? '') ? -1 : 1;

/** Rows come window by window, so the last two times are nearly always the next two. */
const recent = new Map<number, string>();

function isoOf(time: number): string {
  const text = recent.get(time) ?? new Date(time).toISOString();
  if (recent.size > 2) recent.clear();
  recent.set(time, text);
  return text;
}

/** None for an entry that withdraws a row. */
export function rowOf(pipeline: string, entry: Entry & { start: number; end: number }): Row<Json> | undefined {
  const { key, start, end, revision, value } = entry;
  return value === undefined ? undefined : { pipeline, key, start: isoOf(start), end: isoOf(end), revision, value };
}

/** The highest that fits in 32 bits, for a row that can never be issued again. */
const LAST_REVISION = 2 ** 31 - 1;

/** The row that tells a sink of a withdrawal. An entry with no revision takes back a session that has since grown. */
export const withdrawalOf = (
  pipeline: string,
  entry: Entry & { start: number; end: number },
): Omit<Withdrawal, 'id'> => ({
  ...(rowOf(pipeline, { ...entry, revision: entry.revision || LAST_REVISION, value: null }) as Row<null>),
  withdrawn: true,
});
