import type { Branch } from '../definition.ts';
import { messageOf } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { Measure } from '../measure.ts';
import type { Stamp } from '../stamp.ts';
import { runnersFor, type StepRunner } from '../steps.ts';
import type { Outcome } from '../tally.ts';
import { NEVER } from '../time/progress.ts';
import type { Target, Timekeeper } from '../time/timekeeper.ts';
import type { Fold, FoldOptions, Guard, Room } from './fold.ts';

export type Placement = 'counted' | 'late' | 'filtered';

/**
 * Adds an event's values from number `from` up to `to`, where they were placed. Returns about the most bytes that the
 * delta grew by. If it is careful, it adds to `undoers` whatever takes them back.
 */
export type Adder = (steps: StepRunner, from: number, to: number, undoers?: (() => void)[]) => number;

/** What an operator makes of values that have their time. */
export interface Collector<Delta> {
  /** Does all that can fail for a bad value, before the delta has changed. */
  readonly select: (value: unknown, stamp: Stamp) => unknown;
  /** Set if `select` reads its stamp, which is otherwise not kept up. */
  readonly isOrdered: boolean;
  readonly sizeOf: ((selected: unknown) => number) | undefined;
  /** Whether it is the closing of windows that makes an event late. */
  readonly hasWindows: boolean;
  /** Set if a hasty `add` may leave in the delta what cannot be stored, or NaN where that means a bad value. */
  readonly mayBeSpoilt: { readonly byNaN: boolean } | undefined;
  /** Finds where an event that arrived at `clock` belongs. */
  place(time: number, clock: number): Placement;
  readonly add: Adder;
  /** Adds the delta to `measure`. */
  measure(measure: Measure): void;
  take(): Delta | undefined;
}

export interface TimedFoldParts<Delta> extends FoldOptions {
  readonly branches: readonly Branch[];
  /** Whether `timeBy` applies. */
  readonly keepsTimes: boolean;
  readonly collector: Collector<Delta>;
  readonly timekeeper: Timekeeper;
}

/** Runs the steps, gives each value its time, and moves the watermark. */
export class TimedFold<Delta> implements Fold<Delta> {
  reason = '';
  earliest = Infinity;
  readonly #runnerOf: ReturnType<typeof runnersFor>;
  readonly #collector: Collector<Delta>;
  readonly #timekeeper: Timekeeper;
  readonly #guard: Guard | undefined;
  readonly #isHasty: boolean;
  /** That of the value in hand. */
  readonly #stamp = { time: 0, arrival: 0, serial: 0 };
  #isSpoilt = false;
  #values = 0;
  /** At least the delta's size, as far as that can be told without looking through it. */
  #bytes = 0;

  constructor({ branches, keepsTimes, collector, timekeeper, hasty = false, guard }: TimedFoldParts<Delta>) {
    const stamp = this.#stamp;
    const selectInOrder = (value: unknown, time = stamp.time): unknown =>
      collector.select(value, { time, arrival: stamp.arrival, serial: timekeeper.nextSerial() });
    this.#runnerOf = runnersFor(branches, keepsTimes, {
      finish: collector.isOrdered ? selectInOrder : (collector.select as (value: unknown) => unknown),
      sizeOf: collector.sizeOf,
      checkTime: (given) => timekeeper.checked(given, stamp.arrival, 'timeBy()'),
    });
    this.#collector = collector;
    this.#timekeeper = timekeeper;
    this.#guard = guard;
    this.#isHasty = hasty;
  }

  accept(event: unknown, ownTime: number | undefined, clock: number, source?: string): Outcome {
    const steps = this.#runnerOf(source);
    try {
      this.#stamp.arrival = clock;
      if (steps.hasTimeBy) return this.#foldByValue(steps, event, clock, source);
      const time = this.#timekeeper.timeOf(ownTime, clock);
      this.#stamp.time = time ?? clock;
      const outcome = this.#fold(steps, event, time, clock);
      if (time !== undefined) this.#timekeeper.observe(time, clock, outcome === 'counted', source);
      return outcome;
    } catch (error) {
      this.reason = messageOf(error);
      return 'rejected';
    }
  }

  advance(clock: number, target?: Target): void {
    this.#timekeeper.advance(clock, target);
  }

  isFull({ commitValues, commitBytes }: Room): boolean {
    if (this.#values >= commitValues || this.#isSpoilt) return true;
    if (this.#bytes < commitBytes) return false;
    this.#bytes = this.#measure(commitBytes)?.bytes ?? Infinity;
    // Short of half, it will be long enough until the next look to pay for this one.
    return this.#bytes >= commitBytes / 2;
  }

  isSound({ commitBytes }: Room): boolean {
    if (!this.#isHasty || this.#isSpoilt) return !this.#isSpoilt;
    const { mayBeSpoilt } = this.#collector;
    if (!mayBeSpoilt) return true;
    const most = commitBytes + LIMITS.stateBytesPerEvent;
    const measure = this.#measure(most);
    return measure !== undefined && measure.bytes <= most && !(measure.hasNaN && mayBeSpoilt.byNaN);
  }

  take(): Delta | undefined {
    this.#values = 0;
    this.#bytes = 0;
    this.earliest = Infinity;
    return this.#collector.take();
  }

  #fold(steps: StepRunner, event: unknown, time: number | undefined, clock: number): Outcome {
    const count = this.#run(steps, event);
    if (count === 0) return 'filtered';
    if (time === undefined) throw new Error('it has no time of its own, and the pipeline goes by event time');
    const outcome = this.#collector.place(time, clock);
    if (outcome === 'late') this.reason = this.#timekeeper.whyLate(time, this.#collector.hasWindows);
    if (outcome === 'counted') this.#addAt(steps, time, 0, count);
    return outcome;
  }

  /** Each value has its own time. Those that are not late count even if others are, and the event is then listed. */
  #foldByValue(steps: StepRunner, event: unknown, clock: number, source: string | undefined): Outcome {
    const count = this.#run(steps, event);
    const { times } = steps;
    const undoers = count > 1 ? ([] as (() => void)[]) : undefined;
    let [counted, late, newest, lateTime] = [0, 0, NEVER, NEVER];
    try {
      for (let from = 0, to = 0; from < count; from = to) {
        const time = times[from] as number;
        while (to < count && times[to] === time) to++;
        const outcome = this.#collector.place(time, clock);
        if (outcome === 'counted') this.#addAt(steps, time, from, to, undoers);
        if (outcome === 'counted') counted += to - from;
        else if (outcome === 'late') [late, lateTime] = [late + to - from, time];
        newest = Math.max(newest, time);
      }
    } catch (error) {
      for (const undo of undoers?.reverse() ?? []) undo();
      throw error;
    }
    const part = counted > 0 ? `${late} of its ${count} values came too late, and the others count. Of the last, ` : '';
    if (late > 0) this.reason = part + this.#timekeeper.whyLate(lateTime, this.#collector.hasWindows);
    if (count > 0) this.#timekeeper.observe(newest, clock, counted > 0, source);
    return late > 0 ? 'late' : counted > 0 ? 'counted' : 'filtered';
  }

  #addAt(steps: StepRunner, time: number, from: number, to: number, undoers?: (() => void)[]): void {
    try {
      this.#bytes += this.#collector.add(steps, from, to, undoers);
    } catch (error) {
      this.#isSpoilt = this.#isHasty;
      throw error;
    }
    this.#values += to - from;
    if (time < this.earliest) this.earliest = time;
  }

  #run(steps: StepRunner, event: unknown): number {
    return this.#guard ? this.#runGuarded(this.#guard, steps, event) : steps.run(event);
  }

  /** Apart, since a closure in `#fold` would cost every event an allocation. */
  #runGuarded(guard: Guard, steps: StepRunner, event: unknown): number {
    return guard(() => steps.run(event));
  }

  /** Gives nothing if the delta cannot be stored. */
  #measure(limit: number): Measure | undefined {
    const measure = new Measure(limit);
    try {
      this.#collector.measure(measure);
      return measure;
    } catch {
      return undefined;
    }
  }
}
