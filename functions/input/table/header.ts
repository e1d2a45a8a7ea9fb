import { looseName } from '../../engine/fields/json.ts';
import { readWrittenNumber } from '../../engine/fields/numbers.ts';
import { likenessToTime } from '../../engine/fields/parser.ts';
import { MOST_COLUMNS } from './layout.ts';
import { commonest, type TableRow } from './rows.ts';

const LINES_ABOVE_A_HEADER = 30;
const INFLUX_ANNOTATION = /^#(group|datatype|default),/;

export const isNumber = (cell: string): boolean => readWrittenNumber(cell, {}) !== undefined;
const isTime = (cell: string): boolean => likenessToTime(cell) > 0;

/** Tells a table's header from its data, and from a title or notes above it. */
export class HeaderFinder {
  readonly #known: Set<string>;
  readonly #dataHas: 'time' | 'number' | undefined;

  /** `names` are those that columns are expected to have. Every row of data is expected to have a cell like `dataHas`. */
  constructor(names: readonly string[], dataHas: 'time' | 'number' | undefined) {
    this.#known = new Set(names.map(looseName));
    this.#dataHas = dataHas;
  }

  isData({ cells }: TableRow): boolean {
    return this.#dataHas === undefined || cells.some(this.#dataHas === 'time' ? isTime : isNumber);
  }

  /** A key may start with `#` too, as a hashtag does. `names` are the header's, if there is one. */
  isComment(row: TableRow, names: readonly string[]): boolean {
    const { text } = row.event;
    if (!text.startsWith('#')) return false;
    if (INFLUX_ANNOTATION.test(text)) return (names.includes('result') && names.includes('table')) || !this.isData(row);
    return row.cells.length < names.length && (row.cells.length === 1 || /^#+\s/.test(text) || !this.isData(row));
  }

  /** Among a table's first rows. */
  find(all: readonly TableRow[]): TableRow | undefined {
    const [width] = commonest(all.map(({ cells }) => cells.length));
    const isNote = (row: TableRow): boolean => row.event.text.startsWith('#') && this.#score(row) < 2;
    const rows = all.filter((row) => !isNote(row)).slice(0, LINES_ABOVE_A_HEADER);
    const firstWith = (test: (row: TableRow) => boolean): number =>
      rows.findIndex((row) => row.cells.length >= width && test(row));
    // A time may be spread over columns, or be a spreadsheet's day number.
    const hasTimes = firstWith((row) => this.isData(row)) >= 0;
    const firstData = firstWith((row) => (hasTimes ? this.isData(row) : row.cells.some(isNumber)));
    const above = rows.slice(0, this.#dataHas === undefined ? 1 : firstData < 0 ? undefined : firstData);
    const words = above.filter(
      ({ cells }) =>
        cells.filter(Boolean).length >= Math.min(2, width) && !cells.some((cell) => isNumber(cell) || isTime(cell)),
    );
    const isWide = ({ cells }: TableRow): boolean => Math.abs(cells.length - width) <= 1;
    const [best] = [...rows.filter((row) => this.#score(row) >= 2), ...words.filter((row) => this.#score(row) > 0)]
      .filter(({ cells }) => !cells.some(isTime))
      .sort((a, b) => Number(isWide(b)) - Number(isWide(a)) || this.#score(b) - this.#score(a));
    if (best || firstData < 0 || this.#dataHas === undefined) return best;
    return words.find(({ cells }) => cells.length === width && width > 1);
  }

  /** Whether a row further down is the header of another table, as in files that were joined. */
  isAnother(row: TableRow, current: readonly string[]): boolean {
    // Nearly every row of data has a time, and is passed at once.
    if (/\d{4}|\d[:/.-]\d/.test(row.event.text)) return false;
    if (row.cells.length > MOST_COLUMNS) return false;
    const names = row.cells.filter(Boolean).map(looseName);
    const known = names.filter((name) => this.#known.has(name) || current.includes(name));
    return new Set(known).size >= Math.max(2, names.length / 2);
  }

  #score({ cells }: TableRow): number {
    return new Set(
      namesIn(cells)
        .map(looseName)
        .filter((name) => this.#known.has(name)),
    ).size;
  }
}

/** Some programs write the header as a comment. */
export const namesIn = (cells: readonly string[]): string[] =>
  cells.map((cell, at) => (at === 0 ? cell.replace(/^#\s*(?=\S)/, '') : cell));
