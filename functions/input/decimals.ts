import { type DecimalMark, plainForm, quoted, type Style } from '../engine/fields/style.ts';
import { InputError } from './errors.ts';

const EITHER = /^[(+−-]?[1-9]\d{0,2}([.,])\d{3}[)-]?$/;
const PROOFS = { comma: /^[(+−-]?\d[\d. '’]*,\d+[)-]?$/, point: /^[(+−-]?[\d, '’]*\.\d+[)-]?$/ };
/** With this many numbers that prove a mark, the rest are not looked at. */
const ENOUGH = 100;

/**
 * Works out what `1,250` and `1.250` mean in one input, from its other numbers. They mean the same all through it, and a
 * stray number decides nothing.
 */
export class Decimals {
  readonly #proofs = { comma: 0, point: 0 };
  /** How many numbers could be read either way, by the mark that they hold, and the first one with a point. */
  readonly #doubts = { comma: 0, point: 0 };
  #example: string | undefined;
  /** The first such number whose point is decimal whatever the others are. */
  #pointed: string | undefined;
  #guesses: Style['guesses'];

  get isStudying(): boolean {
    return this.#proofs.comma + this.#proofs.point < ENOUGH;
  }

  /** Whether events should wait for more numbers. */
  get isUndecided(): boolean {
    return !this.#guesses && this.#doubts.comma + this.#doubts.point > 0 && this.isStudying;
  }

  /** Any cell of the input. */
  witness(cell: string): void {
    const text = /[.,．，]/.test(cell) ? plainForm(cell) : '';
    if (text === '' || EITHER.test(text)) return;
    if (PROOFS.comma.test(text)) this.#proofs.comma++;
    else if (PROOFS.point.test(text)) this.#proofs.point++;
  }

  /**
   * A cell that is to be read as a number. Where commas separate cells, or in JSON, a point is always decimal, since
   * the lines of one request may come from devices that have nothing to do with each other.
   */
  doubt(cell: string, line: number, mayGroupByPoints: boolean): void {
    const mark = EITHER.exec(cell)?.[1];
    if (mark === ',') this.#doubts.comma++;
    if (mark !== '.') return;
    if (!mayGroupByPoints) {
      this.#pointed ??= `line ${line}: ${quoted(cell)}`;
      return;
    }
    this.#doubts.point++;
    this.#example ??= `line ${line}: ${quoted(cell)}`;
  }

  /** Throws if the numbers with points cannot be told. One with a comma that cannot be is rejected by itself. */
  guesses(delimiter: string | undefined, note: (text: string) => void): Style['guesses'] {
    const { comma, point } = this.#proofs;
    const doubts = this.#doubts.comma + this.#doubts.point;
    const isProven = (own: number, other: number): boolean => own > other * 10 && own >= Math.min(20, doubts / 10);
    const mark: DecimalMark | undefined = isProven(comma, point)
      ? 'comma'
      : isProven(point, comma)
        ? 'point'
        : undefined;
    const guesses = this.#guesses ?? {
      comma:
        mark === 'point' ? 'thousands' : mark === 'comma' || (delimiter === ';' && point === 0) ? 'decimal' : undefined,
      point: mark === 'comma' ? 'thousands' : undefined,
    };
    if (this.#example && !guesses.point && comma > 0 && mark !== 'point') {
      throw new InputError(
        `${this.#example} may have a decimal point or a separator of thousands, since other numbers have decimal ` +
          'commas: give --decimal point or comma',
      );
    }
    if (this.#example && guesses.point) note('its numbers have decimal commas, so 1.250 is read as 1250');
    if (this.#pointed && comma > point) {
      note(
        `${this.#pointed} is read with a decimal point, though other numbers have decimal commas: give --decimal if that is wrong`,
      );
    }
    if (this.#doubts.comma > 0 && guesses.comma) {
      note(`1,250 is read as ${guesses.comma === 'decimal' ? 1.25 : 1250}: give --decimal if that is wrong`);
    }
    if (doubts > 0) this.#guesses = guesses;
    return guesses;
  }
}
