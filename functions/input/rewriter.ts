import { messageOf } from '../engine/errors.ts';
import { type Declaration, type DeclaredField, TOPIC } from '../engine/fields/declaration.ts';
import { styleOf } from '../engine/fields/parser.ts';
import { type FieldValue, readField } from '../engine/fields/read-field.ts';
import { type DateOrder, plainForm, quoted, type Style } from '../engine/fields/style.ts';
import { orderOf } from '../engine/fields/times.ts';
import { Decimals } from './decimals.ts';
import { InputError } from './errors.ts';
import type { InputEvent } from './lines.ts';
import type { InputContext } from './options.ts';
import type { Entry } from './table/layout.ts';
import { isJson } from './table/rows.ts';

/** How many events are held back while their dates or numbers could still be read in two ways. */
const MOST_UNDECIDED = 200_000;
const ORDERS = { dmy: 'day, month, year', mdy: 'month, day, year', ymd: 'year, month, day' };

/**
 * Writes each event as a JSON object that means the same with no header, flag or other line at hand, unless its own text
 * already does. A cell that cannot be read is kept as it is, so that the event is listed in a form that can be mended.
 */
export class Rewriter {
  readonly #fields: readonly DeclaredField[];
  readonly #isSeries: boolean;
  readonly #reading: InputContext;
  /** What the source's parser goes by, and what this input does. */
  readonly #usual: Style;
  readonly #given: Style;
  readonly #decimals = new Decimals();
  #studied: InputEvent | undefined;
  #dateOrder: DateOrder | undefined;
  #undecided: { line: number; cell: string } | undefined;
  #held: Entry[] = [];
  #isStyled = false;

  constructor(declaration: Declaration, reading: InputContext) {
    const {
      timezone = declaration.timezone,
      dateOrder = declaration.dateOrder,
      decimal = declaration.decimal,
    } = reading.options;
    this.#fields = declaration.fields;
    this.#isSeries = declaration.series === true;
    this.#reading = reading;
    this.#usual = styleOf(declaration);
    this.#dateOrder = dateOrder;
    try {
      this.#given = styleOf({ timezone, dateOrder, decimal });
    } catch (error) {
      throw new InputError(messageOf(error).slice(0, -1));
    }
  }

  push(entries: readonly Entry[], isEnd: boolean, delimiter: string | undefined): InputEvent[] {
    for (const entry of entries) {
      if (entry.cells && !this.#dateOrder) this.#studyDates(entry);
      if (entry.cells && !this.#given.decimal) this.#studyNumbers(entry, isJson(entry.event) ? undefined : delimiter);
      this.#held.push(entry);
    }
    const mayWait = !isEnd && this.#held.length <= MOST_UNDECIDED;
    if (mayWait && this.#decimals.isUndecided) return [];
    if (this.#undecided && !this.#dateOrder) {
      if (mayWait) return [];
      const { line, cell } = this.#undecided;
      throw new InputError(
        `line ${line}: ${quoted(cell)} may have the day or the month first: give --date-order dmy or mdy`,
      );
    }
    const guesses = this.#decimals.guesses(delimiter, this.#reading.note);
    const ofObjects = this.#style({ comma: guesses?.comma });
    const ofRows = { ...(delimiter === ',' ? ofObjects : this.#style(guesses)), hasDayNumbers: true };
    const held = this.#held;
    this.#held = [];
    return held.map((entry) =>
      entry.cells ? this.#rewrite(entry, isJson(entry.event) ? ofObjects : ofRows) : entry.event,
    );
  }

  #studyDates({ event: { line }, cells = [] }: Entry): void {
    for (const [at, { kind }] of this.#fields.entries()) {
      const cell = cells[at];
      const order = kind === 'time' && typeof cell === 'string' && !/^\d{4}/.test(cell) && orderOf(plainForm(cell));
      if (order === 'either') this.#undecided ??= { line, cell: cell as string };
      else if (order && !this.#dateOrder) {
        this.#dateOrder = order;
        this.#reading.note(`dates are read as ${ORDERS[order]}, by line ${line}: give --date-order if that is wrong`);
      }
    }
  }

  #studyNumbers({ event, cells = [] }: Entry, delimiter: string | undefined): void {
    const decimals = this.#decimals;
    const numbers = cells.filter(
      (cell, at): cell is string => typeof cell === 'string' && this.#fields[at]?.kind === 'number',
    );
    const isByCommas = delimiter === undefined || delimiter === ',';
    for (const cell of numbers) decimals.doubt(cell, event.line, !isByCommas);
    if (!decimals.isStudying || (!isByCommas && event === this.#studied)) return;
    // The columns that are not read are evidence too.
    for (const cell of isByCommas ? numbers : event.text.replaceAll('"', '').split(delimiter)) decimals.witness(cell);
    this.#studied = event;
  }

  #style(guesses: Style['guesses']): Style {
    const onUse: Style['onUse'] = (what) => {
      if (what === 'utc') this.#reading.note('times with no zone are read as UTC: give --timezone if they are local');
      else this.#isStyled = true;
      if (what === 'dayNumbers')
        this.#reading.note("times from 20000 to 80000 are read as a spreadsheet's day numbers");
      else if (what !== 'utc') this.#reading.used.add(what);
    };
    return { ...this.#given, dateOrder: this.#dateOrder, guesses, onUse };
  }

  #rewrite({ event, cells = [], isPlain }: Entry, style: Style): InputEvent {
    const object: Record<string, unknown> = {};
    let { problem } = event;
    this.#isStyled = false;
    for (const [at, field] of this.#fields.entries()) {
      let value: unknown = cells[at];
      try {
        value = written(field, readField(field, value, style, this.#isSeries));
      } catch (error) {
        if (this.#isReadable(field, value) || this.#isStyled) problem ??= messageOf(error);
      }
      object[field.from[0] === TOPIC ? field.name : field.from[0]] = value;
    }
    // Its cells may be out of place, so whoever mends it needs the row.
    if (event.problem !== undefined) object.$row = event.text;
    const { line, isLossy } = event;
    return {
      line,
      isLossy,
      text: isPlain && !this.#isStyled ? event.text : JSON.stringify(object),
      ...(problem && { problem }),
    };
  }

  #isReadable(field: DeclaredField, cell: unknown): boolean {
    try {
      readField(field, cell, this.#usual, this.#isSeries);
      return true;
    } catch {
      return false;
    }
  }
}

/** Epoch milliseconds are quicker to read than a date, but are taken for such only from 1977 to 2500 or so. */
function written({ kind }: DeclaredField, value: FieldValue): FieldValue {
  return kind === 'time' && typeof value === 'number' && !(value > 2.2e11 && value < 1.8e13)
    ? new Date(value).toISOString()
    : value;
}
