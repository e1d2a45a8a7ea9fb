import type { Definition, Stateful } from '../../definition.ts';
import type { Task } from '../../store/task.ts';
import { NEVER } from '../../time/progress.ts';
import { Results } from '../results.ts';
import { joinSpans, type Place, type Span, type State, type StateContext, type Worked } from '../state.ts';
import { Cells } from './cells.ts';
import type { DueValues } from './due-values.ts';
import { CellJournal } from './journal.ts';
import type { ValueList } from './list.ts';
import { Pending } from './pending.ts';
import { type Made, rowOfMoment, whereOf } from './rows.ts';
import type { Rule } from './rule.ts';
import { type Position, positionOf, Walk, type WalkParts } from './walk.ts';

/** Gives a rule each key's values and timers, in order of time, as the watermark passes them. */
export class OrderedState implements State<ValueList> {
  readonly journal: CellJournal | undefined;
  readonly takesInWithoutCode = true;
  readonly #cells: Cells;
  readonly #pending: Pending;
  readonly #context: StateContext;
  readonly #parts: WalkParts;
  /** By key, the time of its last value, if that is after the last event, as an earlier stage's rows may be. */
  readonly #pastInput = new Map<string, number>();
  #watermark = NEVER;

  constructor(definition: Definition & { readonly output: Stateful }, rule: Rule, context: StateContext) {
    const results = new Results(definition, context);
    const mayChange = definition.output.resultSteps.length > 0 || definition.passesOn === true;
    this.#cells = new Cells(context.store, rule);
    this.#pending = new Pending(context);
    this.#context = context;
    this.journal = rule.isRepeatable ? undefined : new CellJournal(this.#cells, context.store);
    this.#parts = {
      rule,
      cells: this.#cells,
      journal: this.journal,
      lastTimeOf: (key) => this.#pastInput.get(key) ?? context.lastEvent?.() ?? Infinity,
      rowOf: (made) => rowOfMoment(made, results, mayChange),
    };
  }

  *restore(delta: ValueList): Task {
    const lastEvent = this.#context.lastEvent?.();
    if (lastEvent !== undefined) {
      delta.keys.forEach((key, at) => {
        const time = delta.timeAt(at);
        if (time > (this.#pastInput.get(key) ?? lastEvent)) this.#pastInput.set(key, time);
      });
    }
    this.#pending.add(delta);
    yield;
  }

  *skipTo(watermark: number): Task {
    const all = { time: watermark + 1, key: '', values: 0, rows: 0 };
    if (this.#parts.rule.isRepeatable) yield* this.#walk(watermark, all) as Task;
    else this.#moveTo(watermark);
  }

  absorb(delta: ValueList): Task {
    const [first] = delta.span;
    if (first <= this.#watermark) {
      const behind = { time: first, key: delta.keys.find((_, at) => delta.timeAt(at) === first) as string };
      this.#context.onProblem(`${whereOf(behind)} has a value that came after its turn, and is left out.`);
    }
    return this.restore(delta);
  }

  close(watermark: number, after?: Place): Task<void, Worked> {
    return this.#walk(watermark, positionOf(after));
  }

  reach(watermark: number, weight: number): number {
    return this.#pending.reach(watermark, weight);
  }

  open(): Span | undefined {
    return joinSpans([this.#pending.span, this.#cells.span]);
  }

  expire(): void {
    this.#cells.expire(this.#watermark);
    this.journal?.clear();
  }

  shelve(): void {
    this.#pending.shelve();
  }

  weight(): number {
    return this.#cells.weight;
  }

  *peek(): Task<void, Worked> {}

  repay(debt: unknown): Worked {
    return this.#parts.rowOf(debt as Made);
  }

  #moveTo(watermark: number): void {
    this.#watermark = Math.max(this.#watermark, watermark);
    this.#pending.dropThrough(watermark);
  }

  /** Makes every call up to `through`, and moves on to there. The rows of those up to `after` have been issued. */
  *#walk(through: number, after: Position): Task<void, Worked> {
    const walk = new Walk(this.#parts, through, after);
    yield this.#cells.wantsTimers(through);
    for (let stop = walk.advance(); stop !== 'has ended'; stop = walk.advance()) {
      if (stop === 'has a place') yield walk.takePlace();
      else if (stop === 'has rows') yield* walk.takeRows();
      else walk.supply(yield* this.#nextValues(through));
    }
    this.#moveTo(through);
  }

  *#nextValues(through: number): Task<DueValues> {
    const values = yield* this.#pending.take(through);
    if (values.isOver) return values;
    if (this.#cells.hasGrown) this.#cells.expire(values.time - 1);
    yield this.#cells.wants(values.keys());
    return values;
  }
}
