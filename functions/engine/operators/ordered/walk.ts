import { NEVER } from '../../time/progress.ts';
import type { Place, Worked } from '../state.ts';
import type { Cells } from './cells.ts';
import { DueValues } from './due-values.ts';
import type { CellJournal } from './journal.ts';
import type { Made } from './rows.ts';
import type { Cell, Outlet, Rule } from './rule.ts';
import { compareMoments, type Moment } from './values.ts';

/** A moment, and how many of its values and rows are done. */
export interface Position extends Moment {
  readonly values: number;
  readonly rows: number;
}

export const positionOf = (place: Place | undefined): Position => ({
  time: place?.end ?? NEVER,
  key: place?.key ?? '',
  values: place?.done?.[0] ?? 0,
  rows: place?.done?.[1] ?? 0,
});

export interface WalkParts {
  readonly rule: Rule;
  readonly cells: Cells;
  readonly journal: CellJournal | undefined;
  /** The time after which a key's timer is cleared without a call. */
  lastTimeOf(key: string): number;
  rowOf(made: Made): Worked;
}

/** Why a walk has stopped. */
type Stop = 'needs values' | 'has rows' | 'has a place' | 'has ended';

/** Calls that give no row still count towards a turn's bounds, this many at a time. */
const CALLS_A_PLACE = 16;

/** Makes every call up to a time, for values and timers in one order. */
export class Walk {
  readonly #parts: WalkParts;
  readonly #through: number;
  readonly #after: Position;
  readonly #outlet: Outlet = { isHeard: true, results: [], skipped: undefined };
  readonly #at = { time: NEVER, key: '', values: 0, rows: 0 };
  #values = new DueValues([]);
  #hasMoreValues = true;
  /** Since the last place or row. */
  #calls = 0;
  /** Whether an earlier turn has made the last call. */
  #wasDone = false;

  /** The rows of the calls up to `after` have been issued. */
  constructor(parts: WalkParts, through: number, after: Position) {
    this.#parts = parts;
    this.#through = through;
    this.#after = after;
  }

  /** Takes the next values, whose cells must be loaded, or none if there are no more. */
  supply(values: DueValues): void {
    this.#values = values;
    this.#hasMoreValues = !values.isOver;
  }

  advance(): Stop {
    const outlet = this.#outlet;
    const { cells } = this.#parts;
    while (this.#calls < CALLS_A_PLACE) {
      const value = this.#values.isOver ? undefined : this.#values;
      if (!value && this.#hasMoreValues) return 'needs values';
      const timer = cells.dueTimer(this.#through, value);
      if (timer) this.#takeTimer(timer);
      else if (value) this.#takeValue(value);
      else return 'has ended';
      this.#calls++;
      if (this.#wasDone) outlet.skipped = undefined;
      if (outlet.results.length > 0 || outlet.skipped !== undefined) return 'has rows';
    }
    return 'has a place';
  }

  /** None while it is still short of where an earlier turn stopped. */
  takePlace(): Worked | undefined {
    const { time, key, values, rows } = this.#at;
    const cost = this.#calls;
    this.#calls = 0;
    return this.#wasDone ? undefined : { start: time, end: time, key, done: [values, rows], cost };
  }

  /** What the last call gave, less any rows that have been issued. */
  *takeRows(): Generator<Worked> {
    const [at, outlet, calls] = [this.#at, this.#outlet, this.#calls];
    const { time, key } = at;
    const { skipped } = outlet;
    const results = outlet.results.splice(0);
    const issued = compareMoments(at, this.#after) === 0 ? this.#after.rows : 0;
    outlet.skipped = undefined;
    if (skipped) yield { ...(this.takePlace() as Worked), skipped, isMidway: results.length > 0 };
    this.#calls = 0;
    for (const [index, result] of results.entries()) {
      const ordinal = at.rows++;
      if (ordinal < issued) continue;
      yield Object.assign(this.#parts.rowOf({ time, key, ordinal, result }), {
        done: [at.values, at.rows] as const,
        isMidway: this.#parts.journal !== undefined && index < results.length - 1,
        cost: index === 0 ? calls : 1,
      });
    }
  }

  #takeValue(value: DueValues): void {
    const { rule, cells, journal } = this.#parts;
    const order = this.#reach(value.time, value.key);
    this.#at.values++;
    this.#wasDone = order < 0 || (order === 0 && this.#at.values <= this.#after.values);
    if (!(this.#wasDone && journal)) {
      const old = cells.get(value.key);
      this.#replace(value.key, old, rule.onValue(old, value, this.#outlet));
    }
    value.moveOn();
  }

  #takeTimer(timer: Moment): void {
    const { rule, cells, lastTimeOf } = this.#parts;
    const { time, key } = timer;
    this.#wasDone = this.#reach(time, key) < 0;
    const old = cells.get(key) as Cell;
    const cell = time > lastTimeOf(key) ? { held: old.held, timer: undefined } : rule.onTimer(old, timer, this.#outlet);
    this.#replace(key, old, cell);
  }

  /** Moves on to a moment, and compares it with the last whose rows were issued. */
  #reach(time: number, key: string): number {
    const at = this.#at;
    const after = this.#after;
    const order = time > after.time ? 1 : compareMoments({ time, key }, after);
    this.#outlet.isHeard = order >= 0;
    if (time === at.time && key === at.key) return order;
    at.time = time;
    at.key = key;
    at.values = 0;
    // A journal has what the earlier calls did, so they are not made again, and their rows not counted again.
    at.rows = order === 0 && this.#parts.journal ? after.rows : 0;
    return order;
  }

  #replace(key: string, old: Cell | undefined, cell: Cell | undefined): void {
    if (cell === old) return;
    this.#parts.cells.replace(key, old, cell);
    this.#parts.journal?.note(key, old);
  }
}
