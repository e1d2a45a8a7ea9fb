import type { Declaration } from '../../engine/fields/declaration.ts';
import { looseName } from '../../engine/fields/json.ts';
import { InputError } from '../errors.ts';
import type { InputEvent } from '../lines.ts';
import type { InputContext } from '../options.ts';
import { SeriesReader } from '../series/reader.ts';
import { byHeader, inOrder, noteOrder } from './by-fields.ts';
import { HeaderFinder, namesIn } from './header.ts';
import { type Entry, type Layout, MOST_COLUMNS } from './layout.ts';
import { ObjectReader } from './objects.ts';
import { commonest, cutRows, isJson, shapeOf, type TableRow } from './rows.ts';

/** A layout is worked out from at least this many rows, if there are that many, and at most this many. */
const SAMPLE = { least: 50, most: 2000 };

interface Table {
  readonly layout: Layout;
  readonly header: TableRow | undefined;
  /** The header's, as `looseName` gives them. */
  readonly names: string[];
}

/** R leaves its column of row numbers out of the header. */
function hasUnnamedCounter(names: readonly string[], sample: readonly string[][]): boolean {
  const counts = (cells: string[], at: number): boolean => Number(cells[0]) === Number(sample[0]?.[0]) + at;
  return (
    sample.length > 1 &&
    sample.every((cells, at) => cells.length === names.length + 1 && cells.at(-1) !== '' && counts(cells, at))
  );
}

/** Finds a declared source's fields in lines: those of tables, with a header or without, and JSON objects. */
export class TableReader {
  delimiter: string | undefined;
  readonly #declaration: Declaration;
  readonly #reading: InputContext;
  readonly #series: SeriesReader | undefined;
  readonly #finder: HeaderFinder;
  readonly #objects: ObjectReader;
  /** How many cells most lines have. */
  #width = 0;
  #lines: InputEvent[] = [];
  #rows: TableRow[] = [];
  #table: Table | undefined;

  constructor(declaration: Declaration, reading: InputContext) {
    const { fields, series } = declaration;
    const { key, value, time } = reading.options;
    const flagged = series
      ? [key, value, time].flatMap((flag) => flag?.split(',') ?? []).filter((name) => /\D/.test(name))
      : [];
    const has = (wanted: string): boolean => fields.some(({ kind, isOptional }) => kind === wanted && !isOptional);
    const names = fields.flatMap(({ name, from }) => [name, ...from.flatMap((each) => [each, ...each.split(',')])]);
    this.#declaration = declaration;
    this.#reading = reading;
    this.#series = series ? new SeriesReader(declaration, reading) : undefined;
    this.#objects = new ObjectReader(declaration, reading);
    this.#finder = new HeaderFinder(
      [...names, ...flagged],
      has('time') ? 'time' : has('number') ? 'number' : undefined,
    );
  }

  push(lines: readonly InputEvent[], isEnd: boolean): Entry[] {
    const entries = this.#read(lines, isEnd);
    if (isEnd) this.#objects.end();
    return entries;
  }

  #read(lines: readonly InputEvent[], isEnd: boolean): Entry[] {
    this.#lines = this.#lines.concat(lines);
    if (this.delimiter === undefined) {
      if (this.#lines.every(isJson)) return this.#lines.splice(0).flatMap((line) => this.#fromJson(line));
      if (!isEnd && this.#lines.length < SAMPLE.least) return [];
      ({ delimiter: this.delimiter, width: this.#width } = shapeOf(this.#lines));
    }
    const { rows: more, rest } = cutRows(this.#lines, { delimiter: this.delimiter, width: this.#width }, isEnd);
    const rows = this.#rows.concat(more);
    const entries: Entry[] = [];
    let at = 0;
    for (; at < rows.length; at++) {
      const row = rows[at] as TableRow;
      if (row.event.problem !== undefined) entries.push({ event: row.event });
      else if (isJson(row.event)) for (const entry of this.#fromJson(row.event)) entries.push(entry);
      else {
        if (!this.#table || this.#startsAnother(row)) {
          if (!isEnd && rows.length - at < SAMPLE.least) break;
          this.#plan(rows.slice(at, at + SAMPLE.most), this.#table && row);
        }
        for (const entry of this.#fromRow(row)) entries.push(entry);
      }
    }
    [this.#lines, this.#rows] = [rest, rows.slice(at)];
    return entries;
  }

  #fromJson(event: InputEvent): Entry[] {
    return this.#series?.byNames(event) ?? [this.#objects.entryOf(event)];
  }

  #startsAnother(row: TableRow): boolean {
    const { header, names = [] } = this.#table ?? {};
    const isKnown = header && (row.event.line <= header.event.line || row.event.text === header.event.text);
    return !isKnown && this.#finder.isAnother(row, names);
  }

  #fromRow(row: TableRow): Entry[] {
    const { layout, header, names } = this.#table as Table;
    const { text, line } = row.event;
    if (/^[\s,;|"]*$/.test(text) || this.#finder.isComment(row, names)) return [];
    if (!header) return layout(row);
    if (text === header.event.text) return [];
    if (line > header.event.line) return layout(row);
    const isData = row.cells.length === header.cells.length && row.cells.every(Boolean) && this.#finder.isData(row);
    return isData
      ? [{ event: { ...row.event, problem: `it stands above the header, which is line ${header.event.line}` } }]
      : [];
  }

  #plan(first: readonly TableRow[], known: TableRow | undefined): void {
    this.#reading.beginPlan();
    const rows = first.filter(({ event }) => !isJson(event) && !event.problem && /[^\s,;|"]/.test(event.text));
    const header = known ?? this.#finder.find(rows);
    const names = namesIn(header?.cells ?? []);
    if (names.length > MOST_COLUMNS) throw new InputError(`the table has over ${MOST_COLUMNS} columns`);
    const loose = names.map(looseName);
    const isRemark = (row: TableRow): boolean =>
      this.#finder.isComment(row, loose) || (row.event.text.startsWith('#') && !this.#finder.isData(row));
    const below = header ? rows.slice(rows.indexOf(header) + 1).filter((row) => !isRemark(row)) : rows;
    const next = below.findIndex((row) => row.event.text !== header?.event.text && this.#finder.isAnother(row, loose));
    const sample = below
      .slice(0, next < 0 ? undefined : next)
      .filter((row) => row.event.text !== header?.event.text)
      .map(({ cells }) => cells);
    if (hasUnnamedCounter(names, sample)) names.unshift('');
    this.#table = { layout: header ? this.#byHeader(names, sample) : this.#inOrder(sample), header, names: loose };
  }

  #byHeader(names: string[], sample: string[][]): Layout {
    return this.#series?.byHeader({ names, sample }) ?? byHeader(this.#declaration, { names, sample }, this.#reading);
  }

  #inOrder(sample: string[][]): Layout {
    const hasCommas = this.delimiter === ',';
    const [width] = commonest(sample.map((cells) => cells.findLastIndex(Boolean) + 1));
    if (this.#series) return this.#series.inOrder(sample, width, hasCommas);
    if (width > 1) noteOrder(this.#declaration, this.#reading);
    return ({ event, cells }) => [inOrder(this.#declaration, event, cells, hasCommas, this.#reading.options.topic)];
  }
}
