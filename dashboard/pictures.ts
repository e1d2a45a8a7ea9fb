import uPlot from 'uplot';
import type { Row } from '../functions/engine/row.ts';
import { el, note, numberText, table, timeText } from './dom.ts';

type Ranking = { key: string; count?: number; value?: unknown }[];

const COLOURS = ['#2f81f7', '#e8730c', '#2da44e', '#bf4b8a', '#8957e5', '#b08800', '#1b9aaa', '#cf222e'];
export const MOST = { bars: 12, rows: 8, fields: 12, characters: 300 };
export const TOO_LARGE = 'Too large to show. Once it has closed, windrow results prints it.';

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** The number that stands for a value in a picture. */
function heightOf(value: unknown): number | undefined {
  const number = isObject(value) ? value.mean : value;
  return typeof number === 'number' ? number : undefined;
}

const isRanking = (value: unknown): value is Ranking =>
  Array.isArray(value) &&
  value.every((each) => isObject(each) && 'key' in each && heightOf(each.count ?? each.value) !== undefined);

/** A value may be megabytes long, which a browser takes seconds to lay out. */
export function cellText(value: unknown): string {
  if (typeof value === 'number') return numberText(value);
  const text = typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
  return text.length > MOST.characters ? `${text.slice(0, MOST.characters)}…` : text;
}

export function keyCell(key: string | null): HTMLElement {
  return Object.assign(el('span', 'key', key ?? 'all'), { title: key ?? '' });
}

function bars(ranking: Ranking): HTMLElement {
  const heights = ranking.map(({ count, value }) => heightOf(count ?? value) ?? 0);
  const highest = Math.max(...heights.map(Math.abs)) || 1;
  const items = ranking.slice(0, MOST.bars).map(({ key }, index) => {
    const bar = el('span', 'bar');
    bar.style.width = `${(100 * Math.abs(heights[index] ?? 0)) / highest}%`;
    return el('li', '', keyCell(key), el('span', '', bar), el('span', 'amount', numberText(heights[index] ?? 0)));
  });
  return el(
    'div',
    '',
    el('ol', 'bars', ...items),
    ...(ranking.length > MOST.bars ? [note(`and ${ranking.length - MOST.bars} more`)] : []),
  );
}

function lines(rows: Row[], width: number): HTMLElement {
  const allKeys = [...new Set(rows.map((row) => row.key))];
  const keys = allKeys.slice(0, COLOURS.length);
  const ends = [...new Set(rows.map((row) => row.end))].sort();
  const series = keys.map((key) => {
    const heights = new Map(rows.filter((row) => row.key === key).map((row) => [row.end, heightOf(row.value)]));
    return ends.map((end) => heights.get(end) ?? null);
  });
  const axis = { stroke: '#7d8590', grid: { stroke: '#7d859033', width: 1 }, ticks: { show: false } };
  const chart = Object.assign(el('div'), {
    role: 'img',
    ariaLabel: 'A line for each key. The table below has the latest values.',
  });
  const options = { width, height: 200, axes: [axis, axis], legend: { show: false }, cursor: { show: false } };
  const strokes = keys.map((_, index) => ({ stroke: COLOURS[index], width: 2, spanGaps: true }));
  new uPlot({ ...options, series: [{}, ...strokes] }, [ends.map((end) => Date.parse(end) / 1000), ...series], chart);
  const latest = keys.map((key) => rows.find((row) => row.key === key) as Row);
  return el(
    'div',
    '',
    chart,
    values(latest, true),
    ...(allKeys.length > keys.length ? [note(`Showing ${keys.length} of the keys.`)] : []),
  );
}

function values(rows: Row[], coloured = false): HTMLElement {
  const first = rows[0]?.value;
  const fields = isObject(first) ? Object.keys(first).slice(0, MOST.fields) : undefined;
  const cells = rows.slice(0, MOST.rows).map((row, index) => {
    const { key, value } = row;
    const name = keyCell(key);
    if (coloured) name.style.borderLeft = `4px solid ${COLOURS[index]}`;
    if ('oversized' in row) return [name, TOO_LARGE];
    return [name, ...(fields && isObject(value) ? fields.map((field) => cellText(value[field])) : [cellText(value)])];
  });
  const shown = table(['key', ...(fields ?? ['value'])], cells);
  const more = isObject(first) ? Object.keys(first).length - MOST.fields : 0;
  return more > 0 ? el('div', '', shown, note(`and ${more} more fields`)) : shown;
}

/** One window's rows, drawn by their shape. */
export function windowPicture(rows: Row[]): HTMLElement {
  const [{ value } = { value: null }] = rows;
  if (rows.length === 1 && isRanking(value)) return bars(value);
  if (rows.length === 1 && isObject(value) && Object.values(value).every(isRanking)) {
    return el(
      'div',
      'groups',
      ...Object.entries(value).map(([name, ranking]) => el('div', '', el('h4', '', name), bars(ranking as Ranking))),
    );
  }
  if (!rows.every((row) => typeof row.value === 'number')) return values(rows);
  return bars(
    rows.map((row) => ({ key: row.key ?? 'all', count: row.value as number })).sort((a, b) => b.count - a.count),
  );
}

/** Closed windows, given newest first: lines for numbers that change over time, or else the latest window. */
export function closedPicture(rows: Row[], asLines: boolean, width: number): HTMLElement[] {
  const [newest] = rows;
  if (!newest) return [note('No window has closed yet.')];
  const heading = el('h3', '', `Closed at ${timeText(newest.end)}`);
  if (asLines && rows.every((row) => heightOf(row.value) !== undefined)) return [heading, lines(rows, width)];
  const latest = rows.filter((row) => row.end === newest.end);
  return [heading, windowPicture(latest)];
}
