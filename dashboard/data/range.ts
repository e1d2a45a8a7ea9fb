import type { Row } from '../../functions/engine/row.ts';
import type { Address } from '../address.ts';
import { endOf } from './history.ts';

const HOUR = 3_600_000;

export const SPANS: ReadonlyMap<string, { readonly words: string; readonly millis: number }> = new Map([
  ['15m', { words: 'Latest 15 minutes', millis: HOUR / 4 }],
  ['1h', { words: 'Latest hour', millis: HOUR }],
  ['6h', { words: 'Latest 6 hours', millis: 6 * HOUR }],
  ['1d', { words: 'Latest day', millis: 24 * HOUR }],
  ['7d', { words: 'Latest 7 days', millis: 7 * 24 * HOUR }],
  ['30d', { words: 'Latest 30 days', millis: 30 * 24 * HOUR }],
  ['all', { words: 'All that is kept', millis: Infinity }],
]);

const USUAL_WINDOWS = 360;

export interface Range {
  /** None for a range that was given by its times. */
  readonly span: string | undefined;
  readonly after: number | undefined;
  readonly to: number | undefined;
}

/** The longest span of a few hundred windows, all for weeks and months, or a day if rows come at any time. */
export function usualSpan(rows: readonly Row[], isRegular: boolean): string {
  const [newest] = rows;
  if (!newest || !isRegular) return '1d';
  const before = rows.find(({ end }) => end !== newest.end);
  const step = Math.min(endOf(newest) - Date.parse(newest.start), before ? endOf(newest) - endOf(before) : Infinity);
  if (step > 48 * HOUR) return 'all';
  return [...SPANS].findLast(([, { millis }]) => millis <= step * USUAL_WINDOWS)?.[0] ?? '15m';
}

/** A span ends with the newest row and not with the clock, so that a file of last year's events shows too. */
export function rangeOf({ range = '', from, to }: Address, newest: Row | undefined, usual: string): Range {
  if (from !== undefined || to !== undefined) return { span: undefined, after: from, to };
  const span = SPANS.has(range) ? range : usual;
  const after = newest ? endOf(newest) - (SPANS.get(span)?.millis ?? Infinity) : -Infinity;
  return { span, after: Number.isFinite(after) ? after : undefined, to: undefined };
}

export const within = (rows: readonly Row[], { after = -Infinity, to = Infinity }: Range): Row[] =>
  rows.filter((row) => endOf(row) > after && endOf(row) <= to);
