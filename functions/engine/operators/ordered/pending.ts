import TinyQueue from 'tinyqueue';
import { inBatches } from '../../batches.ts';
import type { ShelfKind } from '../../store/shelf.ts';
import type { Store } from '../../store/store.ts';
import type { Task } from '../../store/task.ts';
import { NEVER } from '../../time/progress.ts';
import { joinSpans, type Span, type StateContext } from '../state.ts';
import { compareWaiting, type Waiting, waitingCodec } from './values.ts';

/** Values in order, of which those from `at` on are still to be taken. */
interface Run {
  readonly values: readonly Waiting[];
  at: number;
}

/** A run in the store. Its name says when it starts and ends, so it is loaded only once it is due. */
interface Shelved {
  readonly name: string;
  readonly span: Span;
}

const PREFIX = 'values';
const VALUES_A_SHELF = 20_000;
const TAKEN_AT_ONCE = 1024;

function byKey(values: readonly Waiting[]): Map<string, Waiting[]> {
  const cells = new Map<string, Waiting[]>();
  for (const each of values) if (!cells.get(each.key)?.push(each)) cells.set(each.key, [each]);
  return cells;
}

const KIND: ShelfKind<Waiting[]> = {
  isUniform: false,
  pack: (cells) => waitingCodec.pack([...cells.values()].flat()),
  unpack: (packed) => byKey(waitingCodec.unpack(packed as never)),
  keeps: () => false,
};

const headOf = ({ values, at }: Run): Waiting => values[at] as Waiting;

const spanOf = ({ values, at }: Run): Span => [(values[at] as Waiting).time, (values.at(-1) as Waiting).time];

/** The values that wait for the watermark. However many a slow shard or source holds up, few are in memory. */
export class Pending {
  readonly #store: Store;
  readonly #onBacklog: StateContext['onBacklog'];
  readonly #runs = new TinyQueue<Run>([], (a, b) => compareWaiting(headOf(a), headOf(b)));
  /** The earliest last. */
  #shelved: Shelved[] = [];
  #doneThrough = NEVER;

  constructor({ store, onBacklog }: StateContext) {
    this.#store = store;
    this.#onBacklog = onBacklog;
    this.#list();
  }

  get span(): Span | undefined {
    return joinSpans([...this.#runs.data.map(spanOf), ...this.#shelved.map(({ span }) => span)]);
  }

  /** The latest time up to `through` by which about `mostWeight` is loaded. It is always past some value. */
  reach(through: number, mostWeight: number): number {
    const least = Math.max(this.#shelved.at(-1)?.span[0] ?? NEVER, this.#doneThrough + 1);
    let weight = 0;
    for (const { name, span } of this.#shelved.toReversed()) {
      if (span[0] > through) break;
      if (weight >= mostWeight && span[0] > least) return span[0] - 1;
      weight += this.#store.shelf(name, KIND).weight;
    }
    return through;
  }

  /** Uses up values in any order. */
  add(values: Waiting[]): void {
    const kept = values.filter(({ time }) => time > this.#doneThrough);
    if (kept.length > 0) this.#runs.push({ values: kept.sort(compareWaiting), at: 0 });
  }

  /** Forgets the values up to `time`, and any such that are added later. */
  dropThrough(time: number): void {
    this.#doneThrough = Math.max(this.#doneThrough, time);
    for (let run = this.#runs.peek(); run && headOf(run).time <= time; run = this.#runs.peek()) {
      this.#runs.pop();
      this.add(run.values.slice(run.at));
    }
    const done = this.#shelved.filter(({ span }) => span[1] <= time);
    for (const { name } of done) this.#store.drop(name);
    if (done.length > 0) this.#list();
  }

  /** Removes and gives the next few values up to `through`, in order. It gives none once there are no more. */
  *take(through: number): Task<Waiting[]> {
    const taken: Waiting[] = [];
    while (taken.length < TAKEN_AT_ONCE) {
      const run = this.#runs.peek();
      const time = run ? headOf(run).time : Infinity;
      const shelvedFrom = this.#shelved.at(-1)?.span[0] ?? Infinity;
      if (Math.min(time, shelvedFrom) > through) break;
      if (shelvedFrom <= time) yield* this.#load();
      else this.#takeRun(taken, Math.min(through, shelvedFrom - 1));
    }
    return taken;
  }

  /** Moves all that it has in memory into the store. */
  shelve(): void {
    const all: Waiting[] = [];
    for (let run = this.#runs.pop(); run; run = this.#runs.pop()) {
      for (let { at } = run; at < run.values.length; at++) all.push(run.values[at] as Waiting);
    }
    const names = new Set(this.#store.names());
    for (const values of inBatches(all.sort(compareWaiting), { count: VALUES_A_SHELF })) {
      const stem = [PREFIX, ...spanOf({ values, at: 0 })].join(' ');
      let twins = 0;
      while (names.has(`${stem} ${twins}`)) twins++;
      names.add(`${stem} ${twins}`);
      this.#store.shelf(`${stem} ${twins}`, KIND).adopt(byKey(values));
    }
    this.#list();
  }

  #list(): void {
    this.#shelved = this.#store
      .names()
      .filter((name) => name.startsWith(PREFIX))
      .map((name) => ({ name, span: name.split(' ').slice(1, 3).map(Number) as [number, number] }))
      .sort((a, b) => b.span[0] - a.span[0]);
  }

  *#load(): Task {
    const { name } = this.#shelved.pop() as Shelved;
    const shelf = this.#store.shelf(name, KIND);
    yield shelf.wants();
    const cells: Waiting[][] = [];
    shelf.view().forEach((values) => void cells.push(values));
    this.#onBacklog?.(shelf.weight);
    this.#store.drop(name);
    this.add(cells.flat());
  }

  /** Takes from the first run for as long as it stays the first. */
  #takeRun(taken: Waiting[], through: number): void {
    const run = this.#runs.pop() as Run;
    const second = this.#runs.peek();
    const rival = second && headOf(second);
    const comesNext = (value: Waiting | undefined): boolean =>
      value !== undefined && value.time <= through && (!rival || compareWaiting(value, rival) <= 0);
    do taken.push(run.values[run.at++] as Waiting);
    while (taken.length < TAKEN_AT_ONCE && comesNext(run.values[run.at]));
    if (run.at < run.values.length) this.#runs.push(run);
  }
}
