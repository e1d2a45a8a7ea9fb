import { zoneNamed } from '../time/zone.ts';
import { cellsOf, DELIMITERS } from './cells.ts';
import { type Declaration, type DeclaredField, TOPIC } from './declaration.ts';
import { type Fields, fieldOf, looseName, readExactObject, withNumbersAsText } from './json.ts';
import { readNumber, readWrittenNumber } from './numbers.ts';
import { type FieldValue, readField } from './read-field.ts';
import { quoted, type Style } from './style.ts';
import { joinTime, readWrittenTime } from './times.ts';

const isObject = (value: unknown): value is Fields => typeof value === 'object' && value !== null;

/** By a name, a path with dots, or for a time several of those with commas between. */
function valueAt(object: Fields, from: string, isTime: boolean): unknown {
  const whole = fieldOf(object, from);
  if (whole !== undefined) return whole;
  if (isTime && from.includes(',')) {
    const parts = from.split(',').map((part) => valueAt(object, part.trim(), false));
    return parts.some((part) => part == null) ? undefined : joinTime(parts.map(String));
  }
  if (!from.includes('.')) return undefined;
  return from.split('.').reduce<unknown>((at, name) => (isObject(at) ? fieldOf(at, name) : undefined), object);
}

/** What an object holds for a field. With no topic, a field that would take it goes by its own name. */
export function cellIn(object: Fields, { name, kind, from }: DeclaredField, topic: string | undefined): unknown {
  for (const each of from) {
    const cell = each === TOPIC ? (topic ?? fieldOf(object, name)) : valueAt(object, each, kind === 'time');
    if (cell !== undefined) return cell;
  }
  return undefined;
}

/** Whether a JSON number is read as it is written, so that 1.1 and 1.10 stay apart, as they do in a table. */
export const keepsDigits = ({ series }: Declaration, { kind }: DeclaredField): boolean => kind === 'text' && !series;

/** What `object`, which was read from `text`, holds for each field. */
export function cellsIn(object: Fields, text: string, declaration: Declaration, topic: string | undefined): unknown[] {
  let written: Fields | undefined;
  return declaration.fields.map((field) => {
    const cell = cellIn(object, field, topic);
    if (typeof cell !== 'number' || !keepsDigits(declaration, field)) return cell;
    written ??= withNumbersAsText(text) ?? object;
    return cellIn(written, field, topic);
  });
}

/** How surely a cell is a time: a date, then a number within the years 2000 to 2100 (in ms, best), then any epoch. */
export function likenessToTime(cell: string): number {
  const number = readNumber(cell);
  if (number !== undefined && number < 1e8) return 0;
  const time = readWrittenTime(cell, {});
  if (time === undefined) return 0;
  if (number === undefined || typeof time !== 'number') return 4;
  if (time < 946_684_800_000 || time >= 4_102_444_800_000) return 1;
  return number === time ? 3 : 2;
}

/** How many of a line's first cells are numbers or times. Most are when it is cut by the right delimiter. */
export const valuesIn = (cells: readonly string[]): number =>
  cells.slice(0, 50).filter((cell) => (readWrittenNumber(cell, {}) ?? readWrittenTime(cell.trim(), {})) !== undefined)
    .length;

/** The fields that a row with no header holds, in order. */
export const fieldsInARow = ({ fields }: Declaration): DeclaredField[] =>
  fields.filter(({ from }) => from[0] !== TOPIC);

/** A row's cells by field. It throws if they are too many or too few. */
export function placeCells(declaration: Declaration, cells: readonly string[], topic: string | undefined): unknown[] {
  const inRow = fieldsInARow(declaration);
  const fits =
    cells.length > inRow.findLastIndex(({ isOptional }) => !isOptional) &&
    cells.slice(inRow.length).every((cell) => cell === '');
  if (!fits) throw new Error(`expected ${inRow.map(({ name }) => name)}, and found ${cells.length} field(s)`);
  const placed = declaration.fields.map((field) => (inRow.includes(field) ? cells[inRow.indexOf(field)] : topic));
  if (!declaration.series) return placed;
  const [key, second = '', third = ''] = placed as string[];
  const [secondLikeness, thirdLikeness] = [likenessToTime(second), likenessToTime(third)];
  if (thirdLikeness > 0 && secondLikeness === thirdLikeness) {
    throw new Error(`${quoted(second)} and ${quoted(third)} could each be the time: add a header, or send JSON`);
  }
  return secondLikeness > thirdLikeness ? [key, third, second] : placed;
}

export const styleOf = ({
  timezone,
  dateOrder,
  decimal,
}: Pick<Declaration, 'timezone' | 'dateOrder' | 'decimal'>): Style => ({
  zone: timezone === undefined ? undefined : zoneNamed(timezone),
  dateOrder,
  decimal,
});

/** Gives a field's value from its cell, or throws. */
export const readerOf =
  ({ series }: Declaration, field: DeclaredField, style: Style) =>
  (cell: unknown): FieldValue =>
    readField(field, series && typeof cell === 'string' ? cell.trim() : cell, style, series);

/** Reads one event of a declared source: a JSON object, or a row whose cells are in the declared order. */
export class EventParser {
  readonly #declaration: Declaration;
  readonly #readers: readonly ((cell: unknown) => FieldValue)[];
  readonly #header: string[];

  constructor(declaration: Declaration) {
    this.#declaration = declaration;
    const style = styleOf(declaration);
    this.#readers = declaration.fields.map((field) => readerOf(declaration, field, style));
    this.#header = fieldsInARow(declaration).map(({ from }) => looseName(from[0]));
  }

  /** Gives nothing for a header that came as a message of its own. */
  event(text: string, topic: string | undefined): Record<string, FieldValue> | undefined {
    const cells = this.#cellsIn(text, topic);
    if (!cells) return undefined;
    const { fields } = this.#declaration;
    const event: Record<string, FieldValue> = {};
    for (let at = 0; at < fields.length; at++) event[(fields[at] as DeclaredField).name] = this.#read(at, cells[at]);
    return event;
  }

  field(name: string, text: string): FieldValue {
    const cells = this.#cellsIn(text, undefined);
    const at = this.#declaration.fields.findIndex((field) => field.name === name);
    return cells && this.#read(at, cells[at]);
  }

  #read(at: number, cell: unknown): FieldValue {
    return this.#readers[at]?.(cell);
  }

  #cellsIn(whole: string, topic: string | undefined): unknown[] | undefined {
    // Programs in C send the zero that ends their text.
    const text = whole.endsWith('\0') ? whole.slice(0, whole.indexOf('\0', whole.length - 8)) : whole;
    if (text.trimStart().startsWith('{')) return cellsIn(readExactObject(text), text, this.#declaration, topic);
    const header = this.#header;
    const ways = [',', ...DELIMITERS.filter((each) => each !== ',' && text.includes(each))].map((each) =>
      cellsOf(text, each),
    );
    const fitting = ways.length > 1 ? ways.filter(({ length }) => length === header.length) : [];
    const cells = fitting.sort((a, b) => valuesIn(b) - valuesIn(a))[0] ?? (ways[0] as string[]);
    if (header.length > 1 && header.every((name, at) => name === looseName(cells[at] ?? ''))) return undefined;
    return placeCells(this.#declaration, cells, topic);
  }
}
