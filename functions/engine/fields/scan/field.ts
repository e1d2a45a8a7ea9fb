import type { Zone } from '../../time/zone.ts';
import { DELIMITERS } from '../cells.ts';
import type { Declaration, DeclaredField } from '../declaration.ts';
import { exactScalar, looseName } from '../json.ts';
import { keepsDigits, likenessToTime, readerOf } from '../parser.ts';
import type { FieldValue } from '../read-field.ts';
import type { Style } from '../style.ts';
import { CLOSE_BRACE, COMMA, QUOTE, SPACE, UNUSUAL } from './constants.ts';
import { scanDecimal, scanEpoch, scanIsoTime } from './digits.ts';
import type { Draft } from './draft.ts';
import { Memo } from './memo.ts';
import { skipValue } from './skip-json.ts';

/** A field's value, or null if the event is left to the parser. */
type Scanned = FieldValue | null;

/** Where these stand in a row, the parser may cut it otherwise. U+FFFD may stand for half a surrogate pair. */
const UNUSUAL_IN_ROW = new RegExp(`[${DELIMITERS.join('')}"\\0\\ufffd]|^\\s*\\{`);
const NEEDS_JSON_PARSE = /[^ -[\]-\ufffc]/;
/** In a series, a number this large may be the time. */
const LEAST_EPOCH = 1e8;

/** The memos of a source's text fields share this many entries. */
const TEXT_ENTRIES = 2 ** 17;
const OTHER_ENTRIES = 256;

function entriesFor({ fields }: Declaration): number {
  const share = TEXT_ENTRIES / fields.filter(({ kind }) => kind === 'text').length;
  return 4 ** Math.floor(Math.log2(share) / 2);
}

const orUnusual =
  <Cell>(read: (cell: Cell) => Scanned) =>
  (cell: Cell): Scanned => {
    try {
      return read(cell);
    } catch {
      return null;
    }
  };

/**
 * Reads one field's cells into the draft. Plain numbers and times are read from their digits. Any other cell is read by
 * the parser's own code, once, and remembered.
 */
export class FieldScanner {
  readonly #slot: number;
  readonly #numbers: Float64Array;
  readonly #values: FieldValue[];
  readonly #isNumber: boolean;
  readonly #isTime: boolean;
  /** Whether `1.5` in text is one and a half. */
  readonly #takesPoint: boolean;
  readonly #isSeriesValue: boolean;
  readonly #zone: Zone | undefined;
  readonly #read: (cell: unknown) => Scanned;
  readonly #rowCells: Memo<Scanned>;
  readonly #jsonStrings: Memo<Scanned>;
  readonly #jsonOthers: Memo<Scanned>;

  constructor(declaration: Declaration, slot: number, style: Style, draft: Draft) {
    const field = declaration.fields[slot] as DeclaredField;
    this.#slot = slot;
    this.#numbers = draft.numbers;
    this.#values = draft.values;
    this.#isNumber = field.kind === 'number';
    this.#isTime = field.kind === 'time';
    this.#takesPoint = this.#isNumber && style.decimal !== 'comma';
    this.#isSeriesValue = this.#isNumber && declaration.series === true;
    this.#zone = style.zone;
    const read = readerOf(declaration, field, style);
    this.#read = orUnusual(read);
    const entries = field.kind === 'text' ? entriesFor(declaration) : OTHER_ENTRIES;
    const heading = looseName(field.from[0]);
    this.#rowCells = new Memo((text) => {
      if (UNUSUAL_IN_ROW.test(text) || looseName(text) === heading) return null;
      return this.#isSeriesValue && likenessToTime(text.trim()) > 0 ? null : this.#read(text.trim());
    }, entries);
    this.#jsonStrings = new Memo(
      orUnusual((text) => {
        if (!NEEDS_JSON_PARSE.test(text)) return read(text);
        return text.includes('\ufffd') ? null : read(JSON.parse(`"${text}"`));
      }),
      entries,
    );
    const isAsWritten = (token: string): boolean => keepsDigits(declaration, field) && token < ':';
    this.#jsonOthers = new Memo((token) => this.#read(isAsWritten(token) ? token : exactScalar(token)), entries);
  }

  /** Takes a topic, or `undefined` for a field that is missing. Returns false if that is left to the parser. */
  take(cell: string | undefined): boolean {
    return !(this.#isSeriesValue && cell !== undefined) && this.keep(this.#read(cell));
  }

  /** What the code of `rowCode` and `jsonCode` calls this field's parts. */
  get scope(): Record<string, unknown> {
    const slot = this.#slot;
    return {
      scanDecimal,
      scanEpoch,
      scanIsoTime,
      zone: this.#zone,
      numbers: this.#numbers,
      values: this.#values,
      [`field${slot}`]: this,
      [`cells${slot}`]: this.#rowCells,
      [`strings${slot}`]: this.#jsonStrings,
      [`others${slot}`]: this.#jsonOthers,
    };
  }

  /** Code that reads a row's cell from `at`, and sets `end` to its `delimiter`, or `to`. It returns if that is unusual. */
  rowCode(): string {
    const slot = this.#slot;
    const byMemo = `end = cells${slot}.find(view, at, to, delimiter);`;
    if (!this.#isNumber && !this.#isTime)
      return `${byMemo} if ((values[${slot}] = cells${slot}.value) === null) return;`;
    const otherwise = `{ ${byMemo} if (!field${slot}.keep(cells${slot}.value)) return; }`;
    if (!this.#isTime && !this.#takesPoint) return otherwise;
    return `end = ${this.#digitsCode()};
      ${this.#isTime ? `if (end < 0) end = scanIsoTime(view, at, to, zone, numbers, ${slot});` : ''}
      ${this.#isSeriesValue ? `if (end >= 0 && numbers[${slot}] >= ${LEAST_EPOCH}) return;` : ''}
      if (end !== to && (end < 0 || end > to || view.getUint8(end) !== delimiter)) ${otherwise}`;
  }

  /** Code that sets `end` as `inJson` gives it, with a short way for a value like one that was seen before the byte `next`. */
  jsonCode(wasString: boolean, next: number): string {
    const slot = this.#slot;
    const anyValue = `end = field${slot}.inJson(view, at, to);`;
    const isNumeric = this.#isNumber || this.#isTime;
    if (wasString && isNumeric) return anyValue;
    if (!wasString && !isNumeric) {
      return `end = skipNumber(view, at, to);
        if (end >= 0 && end <= to) {
          others${slot}.findAll(view, at, end);
          if ((values[${slot}] = others${slot}.value) === null) return;
        } else ${anyValue}`;
    }
    if (!wasString) return `end = ${this.#digitsCode()}; if (end < 0 || view.getUint8(end) !== ${next}) ${anyValue}`;
    return `if (at < to && view.getUint8(at) === ${QUOTE}) {
        end = strings${slot}.find(view, at + 1, to, ${QUOTE}) + 1;
        if ((values[${slot}] = strings${slot}.value) === null) return;
      } else ${anyValue}`;
  }

  /** Code that does as `take` does, and returns if that is unusual. */
  takeCode(cell: 'topic' | 'undefined'): string {
    return `if (!field${this.#slot}.take(${cell})) return;`;
  }

  #digitsCode(): string {
    return `${this.#isTime ? 'scanEpoch(view, at' : 'scanDecimal(view, at, to'}, numbers, ${this.#slot})`;
  }

  /** Reads a JSON value, and gives where it ends, which may be past `to`. */
  inJson(view: DataView, from: number, to: number): number {
    if (from >= to) return UNUSUAL;
    if (view.getUint8(from) === QUOTE) {
      let end = this.#takesPoint || this.#isTime ? this.#scanWritten(view, from + 1, to) : UNUSUAL;
      if (end >= 0 && view.getUint8(end) === QUOTE) return end + 1;
      end = this.#jsonStrings.find(view, from + 1, to, QUOTE);
      return this.keep(this.#jsonStrings.value) ? end + 1 : UNUSUAL;
    }
    let end = UNUSUAL;
    if (this.#isNumber) end = scanDecimal(view, from, to, this.#numbers, this.#slot);
    else if (this.#isTime) end = scanEpoch(view, from, this.#numbers, this.#slot);
    const next = end < 0 ? QUOTE : view.getUint8(end);
    return next === COMMA || next === CLOSE_BRACE || next === SPACE ? end : this.#otherJson(view, from, to);
  }

  #otherJson(view: DataView, from: number, to: number): number {
    const end = skipValue(view, from, to, 0);
    if (end < 0) return end;
    this.#jsonOthers.findAll(view, from, end);
    return this.keep(this.#jsonOthers.value) ? end : UNUSUAL;
  }

  #scanWritten(view: DataView, from: number, to: number): number {
    if (this.#isNumber) return scanDecimal(view, from, to, this.#numbers, this.#slot);
    const end = scanEpoch(view, from, this.#numbers, this.#slot);
    return end >= 0 ? end : scanIsoTime(view, from, to, this.#zone, this.#numbers, this.#slot);
  }

  /** Puts a reading in the draft, and returns false if there is none. */
  keep(reading: Scanned): boolean {
    if (reading === null) return false;
    if (this.#isNumber || this.#isTime) this.#numbers[this.#slot] = (reading as number | undefined) ?? Number.NaN;
    else this.#values[this.#slot] = reading;
    return true;
  }
}

export const scopeOf = (fields: readonly FieldScanner[]): Record<string, unknown> =>
  Object.assign({}, ...fields.map(({ scope }) => scope));
