import { cellsOf, cellsOfAll, DELIMITERS } from '../../engine/fields/cells.ts';
import { valuesIn } from '../../engine/fields/parser.ts';
import { LIMITS } from '../../engine/limits.ts';
import type { InputEvent } from '../lines.ts';

/** A line of a table, or several if a quoted cell holds line breaks; or a JSON object. */
export class TableRow {
  readonly event: InputEvent;
  readonly #delimiter: string;
  #cells: string[] | undefined;

  constructor(event: InputEvent, delimiter: string) {
    this.event = event;
    this.#delimiter = delimiter;
  }

  get cells(): string[] {
    this.#cells ??=
      this.event.text.length > LIMITS.eventBytes ? [this.event.text] : cellsOf(this.event.text, this.#delimiter);
    return this.#cells;
  }

  set cells(cells: string[]) {
    this.#cells = cells;
  }
}

export const isJson = ({ text }: InputEvent): boolean => /^\s*\{/.test(text);

/** The number that most of `numbers` are, and how many are. Of equally common ones, the highest. */
export function commonest(numbers: readonly number[]): [number: number, count: number] {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [0, 0];
}

/** What separates a table's cells, and how many most of its lines have. */
interface Shape {
  readonly delimiter: string;
  readonly width: number;
}

/** By the delimiter that cuts most lines into the same number of cells, and then into most values. */
export function shapeOf(lines: readonly InputEvent[]): Shape {
  const bare = lines
    .slice(0, 200)
    .filter((line) => !isJson(line) && line.text.length <= LIMITS.eventBytes)
    .map(({ text }) => text.replace(/"[^"]*"/g, ''));
  const fits = DELIMITERS.map((delimiter) => {
    const rows = bare.map((text) => text.split(delimiter)).filter(({ length }) => length > 1);
    const [width, count] = commonest(rows.map(({ length }) => length));
    return { delimiter, width, count, last: rows.at(-1) ?? [] };
  });
  const [best] = fits
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count || valuesIn(b.last) - valuesIn(a.last) || b.width - a.width);
  return best ?? { delimiter: ',', width: 1 };
}

/** Where a line leaves off: within a quoted cell, outside one, or `broken` if text follows a closing quote. */
function quotingAfter(text: string, delimiter: string, isWithin: boolean): 'within' | 'outside' | 'broken' {
  for (let at = 0, within = isWithin; ; within = false) {
    while (!within && text[at] === ' ') at++;
    const isQuoted = within || text[at] === '"';
    if (isQuoted) {
      at = text.indexOf('"', within ? at : at + 1);
      while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
      if (at < 0) return 'within';
    }
    const next = text.indexOf(delimiter, at);
    if (isQuoted && text.slice(at + 1, next < 0 ? undefined : next).trim() !== '') return 'broken';
    if (next < 0) return 'outside';
    at = next + 1;
  }
}

/** The row that starts with an open quote at line `from`, and its last line. The quote was a slip if it is not soon closed, or takes in whole rows. */
function joinFrom(
  lines: readonly InputEvent[],
  from: number,
  { delimiter, width }: Shape,
  isEnd: boolean,
): [InputEvent, number] | undefined {
  const first = lines[from] as InputEvent;
  let { text, line } = first;
  for (let at = from + 1; text.length <= LIMITS.eventBytes; at++) {
    const next = lines[at];
    if (!next && !isEnd) return undefined;
    const quoting = next ? quotingAfter(next.text, delimiter, true) : 'broken';
    if (!next || quoting === 'broken') break;
    text += '\n'.repeat(Math.min(next.line - line, LIMITS.eventBytes)) + next.text;
    line = next.line;
    if (quoting === 'within') continue;
    const joined = lines.slice(from, at + 1);
    if (width > 1 && joined.every((each) => each.text.split(delimiter).length === width)) break;
    return [{ ...first, text, isLossy: joined.some((each) => each.isLossy) }, at];
  }
  return [{ ...first, problem: 'it opens a quote that is not closed' }, from];
}

/** Cuts lines into rows, and gives those lines too that only later ones can complete. One bad quote spoils one line. */
export function cutRows(
  lines: readonly InputEvent[],
  shape: Shape,
  isEnd: boolean,
): { rows: TableRow[]; rest: InputEvent[] } {
  const { delimiter } = shape;
  const rows: TableRow[] = [];
  const quoted: TableRow[] = [];
  let at = 0;
  for (; at < lines.length; at++) {
    const line = lines[at] as InputEvent;
    const hasQuotes = line.text.length <= LIMITS.eventBytes && !isJson(line) && line.text.includes('"');
    const quoting = hasQuotes ? quotingAfter(line.text, delimiter, false) : undefined;
    const joined = quoting === 'within' ? joinFrom(lines, at, shape, isEnd) : ([line, at] as const);
    if (!joined) break;
    const row = new TableRow(joined[0], delimiter);
    at = joined[1];
    rows.push(row);
    if (quoting && quoting !== 'broken' && !row.event.problem) quoted.push(row);
  }
  const cells = cellsOfAll(
    quoted.map(({ event }) => event.text),
    delimiter,
  );
  for (const [index, row] of quoted.entries()) row.cells = cells[index] as string[];
  return { rows, rest: lines.slice(at) };
}
