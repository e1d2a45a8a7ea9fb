import type { Definition, Stateful } from '../../definition.ts';
import type { Task } from '../../store/task.ts';
import { NEVER } from '../../time/progress.ts';
import { Results } from '../results.ts';
import { joinSpans, type Place, type Span, type State, type StateContext, type Worked } from '../state.ts';
import { Cells } from './cells.ts';
import { CellJournal } from './journal.ts';
import { Pending } from './pending.ts';
import { type Made, rowOfMoment, whereOf } from './rows.ts';
import type { Cell, Outlet, Rule } from './rule.ts';
import { compareMoments, type Moment, type Waiting } from './values.ts';

/** A moment, and how many of its values and rows are done. */
interface Position extends Moment {
  values: number;
  rows: number;
}

/** Calls that give no row still count towards a turn's bounds, this many at a time. */
const CALLS_A_PLACE = 16;

const positionOf = (place: Place | undefined): Position => ({
  time: place?.end ?? NEVER,
  key: place?.key ?? '',
  values: place?.done?.[0] ?? 0,
  rows: place?.done?.[1] ?? 0,
});

/** Gives a rule each key's values and timers, in order of time, as the watermark passes them. */
export class OrderedState implements State<Waiting[]> {
  readonly journal: CellJournal | undefined;
  readonly #rule: Rule;
  readonly #cells: Cells;
  readonly #pending: Pending;
  readonly #context: StateContext;
  readonly #rowOf: (made: Made) => Worked;
  /** By key, the time of its last value, if that is after the last event, as an earlier stage's rows may be. */
  readonly #pastInput = new Map<string, number>();
  #watermark = NEVER;

  constructor(definition: Definition & { readonly output: Stateful }, rule: Rule, context: StateContext) {
    const results = new Results(definition, context);
    const mayChange = definition.output.resultSteps.length > 0 || definition.passesOn === true;
    this.#rule = rule;
    this.#cells = new Cells(context.store, rule);
    this.#pending = new Pending(context);
    this.#context = context;
    this.#rowOf = (made) => rowOfMoment(made, results, mayChange);
    this.journal = rule.isRepeatable ? undefined : new CellJournal(this.#cells, context.store);
  }

  *restore(delta: Waiting[]): Task {
    const lastEvent = this.#context.lastEvent?.();
    if (lastEvent !== undefined) {
      for (const { key, time } of delta)
        if (time > (this.#pastInput.get(key) ?? lastEvent)) this.#pastInput.set(key, time);
    }
    this.#pending.add(delta);
    yield;
  }

  *skipTo(watermark: number): Task {
    const all = { time: watermark + 1, key: '', values: 0, rows: 0 };
    if (this.#rule.isRepeatable) yield* this.#work(watermark, all) as Task;
    this.#moveTo(watermark);
  }

  absorb(delta: Waiting[]): Task {
    const behind = delta.find(({ time }) => time <= this.#watermark);
    if (behind) this.#context.onProblem(`${whereOf(behind)} has a value that came after its turn, and is left out.`);
    return this.restore(delta);
  }

  *close(watermark: number, after?: Place): Task<void, Worked> {
    yield* this.#work(watermark, positionOf(after));
    this.#moveTo(watermark);
  }

  reach(watermark: number, weight: number): number {
    return this.#pending.reach(watermark, weight);
  }

  open(): Span | undefined {
    return joinSpans([this.#pending.span, this.#cells.span]);
  }

  expire(): void {
    this.#cells.expire(this.#watermark);
    this.journal?.changed.clear();
  }

  shelve(): void {
    this.#pending.shelve();
  }

  weight(): number {
    return this.#cells.weight;
  }

  *peek(): Task<void, Worked> {}

  repay(debt: unknown): Worked {
    return this.#rowOf(debt as Made);
  }

  #moveTo(watermark: number): void {
    this.#watermark = Math.max(this.#watermark, watermark);
    this.#pending.dropThrough(watermark);
  }

  /** Makes every call up to `through`. The rows of those up to `after` have been issued. */
  *#work(through: number, after: Position): Task<void, Worked> {
    const outlet: Outlet = { isHeard: true, results: [], skipped: undefined };
    let at: Position = { time: NEVER, key: '', values: 0, rows: 0 };
    let [values, index, calls]: [Waiting[] | undefined, number, number] = [[], 0, 0];
    yield this.#cells.wantsTimers(through);
    for (;;) {
      if (values && index === values.length) [values, index] = [yield* this.#nextValues(through), 0];
      const value = values?.[index];
      const timer = this.#cells.dueTimer(through, value);
      const moment = timer ?? value;
      if (!moment) return;
      const order = moment.time > after.time ? 1 : compareMoments(moment, after);
      if (moment.time !== at.time || moment.key !== at.key) {
        // A journal has what the earlier calls did, so they are not made again, and their rows not counted again.
        at = { time: moment.time, key: moment.key, values: 0, rows: order === 0 && this.journal ? after.rows : 0 };
      }
      if (!timer) [index, at.values] = [index + 1, at.values + 1];
      const isDone = order < 0 || (order === 0 && !timer && at.values <= after.values);
      outlet.isHeard = order >= 0;
      if (timer || !isDone || !this.journal) this.#call(moment, timer ? undefined : value, outlet);
      if (isDone) outlet.skipped = undefined;
      if (outlet.results.length > 0 || outlet.skipped) {
        yield* this.#rowsOf(outlet, at, order === 0 ? after.rows : 0, calls);
        calls = 0;
      } else if (++calls === CALLS_A_PLACE) {
        yield isDone ? undefined : { ...placeOf(at), cost: calls };
        calls = 0;
      }
    }
  }

  /** Gives none once there are no more. */
  *#nextValues(through: number): Task<Waiting[] | undefined> {
    const values = yield* this.#pending.take(through);
    if (!values[0]) return undefined;
    if (this.#cells.hasGrown) this.#cells.expire(values[0].time - 1);
    yield this.#cells.wants(values.map(({ key }) => key));
    return values;
  }

  #call(moment: Moment, value: Waiting | undefined, outlet: Outlet): void {
    const old = this.#cells.get(moment.key);
    const cell = value ? this.#rule.onValue(old, value, outlet) : this.#fire(old as Cell, moment, outlet);
    if (cell === old) return;
    this.#cells.replace(moment.key, old, cell);
    this.journal?.changed.add(moment.key);
  }

  #fire(cell: Cell, moment: Moment, outlet: Outlet): Cell | undefined {
    const last = this.#pastInput.get(moment.key) ?? this.#context.lastEvent?.() ?? Infinity;
    return moment.time > last ? { held: cell.held, timer: undefined } : this.#rule.onTimer(cell, moment, outlet);
  }

  /** Empties the outlet. The first `issued` rows of this moment are not issued again. */
  *#rowsOf(outlet: Outlet, at: Position, issued: number, calls: number): Task<void, Worked> {
    const { time, key } = at;
    const { skipped } = outlet;
    const results = outlet.results.splice(0);
    outlet.skipped = undefined;
    if (skipped) yield { ...placeOf(at), skipped, isMidway: results.length > 0, cost: calls + 1 };
    for (const [index, result] of results.entries()) {
      const ordinal = at.rows++;
      if (ordinal < issued) continue;
      const isMidway = this.journal !== undefined && index < results.length - 1;
      const cost = index === 0 ? calls + 1 : 1;
      yield Object.assign(this.#rowOf({ time, key, ordinal, result }), {
        done: [at.values, at.rows] as const,
        isMidway,
        cost,
      });
    }
  }
}

const placeOf = ({ time, key, values, rows }: Position): Place => ({
  start: time,
  end: time,
  key,
  done: [values, rows],
});
