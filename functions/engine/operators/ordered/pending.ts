import TinyQueue from 'tinyqueue';
import type { Task } from '../../store/task.ts';
import { NEVER } from '../../time/progress.ts';
import { joinSpans, type Span, type StateContext } from '../state.ts';
import { Backlog } from './backlog.ts';
import { DueValues, type Stretch } from './due-values.ts';
import type { ValueList } from './list.ts';

/** Values in order, of which those from `at` on are still to be taken. */
interface Run {
  readonly list: ValueList;
  at: number;
}

const TAKEN_AT_ONCE = 1024;

const timeOf = ({ list, at }: Run): number => list.timeAt(at);

const spanOf = (run: Run): Span => [timeOf(run), run.list.timeAt(run.list.length - 1)];

/** The values that wait for the watermark. However many a slow shard or source holds up, few are in memory. */
export class Pending {
  readonly #backlog: Backlog;
  readonly #runs = new TinyQueue<Run>([], (a, b) => a.list.compare(a.at, b.list, b.at));
  #doneThrough = NEVER;

  constructor(context: StateContext) {
    this.#backlog = new Backlog(context);
  }

  get span(): Span | undefined {
    return joinSpans([...this.#runs.data.map(spanOf), this.#backlog.span]);
  }

  /** The latest time up to `through` by which about `mostWeight` is loaded. It is always past some value. */
  reach(through: number, mostWeight: number): number {
    return this.#backlog.reach(this.#doneThrough, through, mostWeight);
  }

  /** Uses up values in any order. */
  add(values: ValueList): void {
    const list = values.inOrderAfter(this.#doneThrough);
    if (list.length > 0) this.#runs.push({ list, at: 0 });
  }

  /** Forgets the values up to `time`, and any such that are added later. */
  dropThrough(time: number): void {
    this.#doneThrough = Math.max(this.#doneThrough, time);
    for (let run = this.#runs.peek(); run && timeOf(run) <= time; run = this.#runs.peek()) {
      this.#runs.pop();
      this.add(run.list);
    }
    this.#backlog.dropThrough(time);
  }

  /** Removes and gives the next few values up to `through`, in order. It gives none once there are no more. */
  *take(through: number): Task<DueValues> {
    const stretches: Stretch[] = [];
    for (let room = TAKEN_AT_ONCE; room > 0; ) {
      const run = this.#runs.peek();
      const time = run ? timeOf(run) : Infinity;
      const storedFrom = this.#backlog.firstTime;
      if (Math.min(time, storedFrom) > through) break;
      if (storedFrom <= time) for (const list of yield* this.#backlog.takeFirst()) this.add(list);
      else {
        const stretch = this.#takeStretch(Math.min(through, storedFrom - 1), room);
        stretches.push(stretch);
        room -= stretch.to - stretch.from;
      }
    }
    return new DueValues(stretches);
  }

  /** Moves all that it has in memory into the store. */
  shelve(): void {
    this.#backlog.store(this.#takeAll());
  }

  *#takeAll(): Generator<Stretch> {
    while (this.#runs.length > 0) yield this.#takeStretch(Infinity, Infinity);
  }

  /** Takes from the first run for as long as it stays the first. */
  #takeStretch(through: number, most: number): Stretch {
    const run = this.#runs.pop() as Run;
    const rival = this.#runs.peek();
    const { list, at: from } = run;
    const end = Math.min(list.length, from + most);
    // Only a value of the rival's own time needs more than its time to be compared.
    const clear = rival ? Math.min(through, timeOf(rival) - 1) : through;
    let to = from + 1;
    while (to < end && list.timeAt(to) <= clear) to++;
    while (rival && to < end && list.timeAt(to) <= through && list.compare(to, rival.list, rival.at) <= 0) to++;
    run.at = to;
    if (to < list.length) this.#runs.push(run);
    return { list, from, to };
  }
}
