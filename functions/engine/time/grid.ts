import { checkOptions, DefinitionError } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { DAY, type Duration, formatDuration, toMillis, WEEK } from './duration.ts';
import { zoneNamed } from './zone.ts';

/**
 * Windows `[start, start + size)` whose starts are `offset` plus a multiple of `slide`. All are milliseconds, except that
 * with the unit `month`, `size` and `slide` are months.
 */
export interface Grid {
  readonly size: number;
  readonly slide: number;
  readonly offset: number;
  /** Set if `offset` was written otherwise, as -8h for 16h of a day. A window of another length starts from this. */
  readonly writtenOffset?: number;
  /** Weeks are counted from a Monday, and months from a January. */
  readonly unit?: 'week' | 'month';
  /** Whose clocks the grid lies on. */
  readonly timezone?: string;
}

export interface Alignment {
  /** Shifts the windows: `6h` gives days that start at 06:00. @default 0 */
  readonly offset?: Duration | undefined;
  /** Makes days, weeks and months start at midnight there, through changes of summer time. @default UTC */
  readonly timezone?: string | undefined;
}

const FIRST_MONDAY = 4 * DAY;
const MOST_MONTHS = 120;

const modulo = (value: number, divisor: number): number => value - Math.floor(value / divisor) * divisor;

/** A window's size or slide: a duration, or whole weeks or months. */
export function readLength(length: Duration, name: string): { amount: number; unit?: Grid['unit'] } {
  const [, count, unit] = /^(\d+) ?(w|mo)$/.exec(String(length).trim()) ?? [];
  if (unit !== 'mo') return { amount: toMillis(length, name, 1), ...(unit && { unit: 'week' }) };
  if (Number(count) >= 1 && Number(count) <= MOST_MONTHS) return { amount: Number(count), unit: 'month' };
  throw new DefinitionError(`${name} is "${length}": use 1mo to ${MOST_MONTHS}mo.`);
}

/** The text that `readLength` reads back. */
export function formatLength(amount: number, unit: Grid['unit']): string {
  if (unit === 'month') return `${amount}mo`;
  return unit === 'week' && amount % WEEK === 0 ? `${amount / WEEK}w` : formatDuration(amount);
}

/** Whether windows of this length can lie in a time zone. */
export function isWholeDays(length: Duration): boolean {
  const { amount, unit } = readLength(length, 'window');
  return unit === 'month' || amount % DAY === 0;
}

export function gridOf(window: Duration, step: Duration, alignment: Alignment): Grid {
  const [length, { amount: slide, unit }] = [readLength(window, 'window'), readLength(step, 'slide')];
  const size = length.amount;
  checkOptions('alignment option', alignment, ['offset', 'timezone']);
  if ((length.unit === 'month') !== (unit === 'month')) {
    throw new DefinitionError(`A window of ${window} cannot slide by ${step}: give both in months, or neither.`);
  }
  if (size / slide > LIMITS.windowsPerEvent) {
    throw new DefinitionError(
      `A window of ${formatDuration(size)} sliding by ${formatDuration(slide)} puts each event in ` +
        `${Math.ceil(size / slide)} windows; the limit is ${LIMITS.windowsPerEvent}. Use a longer slide.`,
    );
  }
  const { timezone } = alignment;
  const isZoned = timezone !== undefined && zoneNamed(timezone).name !== 'UTC';
  if (isZoned && !(isWholeDays(window) && isWholeDays(step))) {
    throw new DefinitionError(
      `timezone is for windows and slides of whole days, weeks or months, not ${isWholeDays(window) ? step : window}: ` +
        "take it out. An offset such as '30m' shifts shorter windows.",
    );
  }
  const shift = toMillis(alignment.offset ?? 0, 'offset', -Infinity);
  const offset = unit === 'month' ? shift : modulo(shift, slide);
  // The name stays as it was written, since platforms differ in how they spell some.
  return {
    size,
    slide,
    offset,
    ...(shift !== offset && { writtenOffset: shift }),
    ...(unit && { unit }),
    ...(isZoned && { timezone }),
  };
}

/** What tells a grid from others, for a state's id. */
export const traitsOf = ({ size, slide, offset, unit, timezone }: Grid): unknown[] =>
  unit || timezone ? [size, slide, offset, unit, timezone] : [size, slide, offset];

/** What follows a window's description. */
export const describeAlignment = ({ offset, timezone }: Grid): string =>
  (timezone ? ` in ${timezone}` : '') + (offset === 0 ? '' : `, offset ${formatDuration(offset)}`);

/** Where a time lies on the grid's own scale, on which windows start at multiples of `slide`. It never goes back. */
function placeOf({ offset, unit, timezone }: Grid, time: number): number {
  const local = (timezone ? zoneNamed(timezone).reachedAt(time) : time) - offset;
  if (unit !== 'month') return unit ? local - FIRST_MONDAY : local;
  const date = new Date(local);
  return (date.getUTCFullYear() - 1970) * 12 + date.getUTCMonth();
}

/** The first time that has reached a place. */
function timeOf({ offset, unit, timezone }: Grid, place: number): number {
  const local = offset + (unit === 'month' ? Date.UTC(1970, place) : unit ? place + FIRST_MONDAY : place);
  return timezone ? zoneNamed(timezone).reaches(local) : local;
}

const endAfter = ({ size, slide }: Grid, place: number): number => place - modulo(place - size, slide) + slide;

/** The end of the first window that ends after `time`. */
export const firstEndAfter = (grid: Grid, time: number): number => timeOf(grid, endAfter(grid, placeOf(grid, time)));

/** The end of the last window that ends at or before `time`. */
export const lastEndBy = (grid: Grid, time: number): number =>
  timeOf(grid, endAfter(grid, placeOf(grid, time)) - grid.slide);

/** The start of the first window that ends at or after `end`. */
export const startOf = (grid: Grid, end: number): number =>
  timeOf(grid, endAfter(grid, placeOf(grid, end - 1)) - grid.size);

/** The times from `from` up to `until`, which lie in the windows whose ends are `first` to `last`. */
export type Pane = Readonly<Record<'from' | 'until' | 'first' | 'last', number>>;

export function paneAt(grid: Grid, time: number): Pane {
  const { size, slide } = grid;
  const place = placeOf(grid, time);
  const first = endAfter(grid, place);
  const lastStart = place - modulo(place, slide);
  return {
    from: timeOf(grid, Math.max(first - slide, lastStart)),
    until: timeOf(grid, Math.min(first, lastStart + slide)),
    first: timeOf(grid, first),
    last: timeOf(grid, lastStart + size),
  };
}
