import type uPlot from 'uplot';
import type { Row } from '../../functions/engine/row.ts';
import { endOf } from './history.ts';
import { numberOf } from './values.ts';

export interface Line {
  readonly label: string;
  readonly field: string;
  /** In a history's order. */
  readonly rows: readonly Row[];
}

/** uPlot breaks a line at null, and draws it on past undefined. */
function pointsOf({ rows, field }: Line, hasGaps: boolean): Map<number, number | null> {
  const points = new Map(rows.map((row) => [endOf(row), numberOf(row, field) ?? null]));
  for (const [at, { start }] of hasGaps ? rows.entries() : []) {
    const before = rows[at + 1];
    if (before && endOf(before) < Date.parse(start)) points.set(Date.parse(start), null);
  }
  return points;
}

/** `hasGaps` says that a line breaks at a window that has no row of it. `ends` are of windows that no line may have. */
export function dataOf(lines: readonly Line[], hasGaps: boolean, ends: readonly number[] = []): uPlot.AlignedData {
  const points = lines.map((line) => pointsOf(line, hasGaps));
  const times = [...new Set(points.flatMap((each) => [...each.keys()]).concat(ends))].sort((a, b) => a - b);
  const missing = hasGaps ? null : undefined;
  return [times, ...points.map((each) => times.map((time) => (each.has(time) ? each.get(time) : missing)))];
}
