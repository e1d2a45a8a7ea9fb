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

/** The part of a row that differs within a window. An undefined value withdraws a row issued earlier. */
export interface Entry {
  readonly key: string | null;
  readonly revision: number;
  readonly value: Json | undefined;
}

/** New and revised entries of one window, in key order. */
export interface Issue {
  readonly start: number;
  readonly end: number;
  readonly entries: readonly Entry[];
}

export const compareKeys = (a: string | null, b: string | null): number =>
  a === b ? 0 : (a ?? '') < (b ?? '') ? -1 : 1;

export function rowsOf(pipeline: string, issue: Issue): Row<Json>[] {
  const start = new Date(issue.start).toISOString();
  const end = new Date(issue.end).toISOString();
  const rows: Row<Json>[] = [];
  for (const { key, revision, value } of issue.entries) {
    if (value !== undefined) rows.push({ pipeline, key, start, end, revision, value });
  }
  return rows;
}
