import type { ShelfKind } from '../../store/shelf.ts';
import type { Store } from '../../store/store.ts';
import type { Task } from '../../store/task.ts';
import { weigh } from '../../store/weight.ts';
import { NEVER } from '../../time/progress.ts';
import { joinSpans, type Span, type StateContext } from '../state.ts';
import { listCodec } from './codec.ts';
import type { Stretch } from './due-values.ts';
import { ValueList } from './list.ts';

/** A shelf of values. Its name says when they start and end, so it is loaded only once it is due. */
interface Shelved {
  readonly name: string;
  readonly span: Span;
}

const PREFIX = 'values';
const WEIGHT_A_SHELF = 3 * 1024 * 1024;
/** Besides the value itself. Most of it is for what a rule may keep, since a round's bound is also on that. */
const WEIGHT_A_VALUE = 144;

const weighValue = (value: unknown): number => WEIGHT_A_VALUE + weigh(value);

/** A shelf has one cell, with every key's values, so that they stay in order. They are only ever read together. */
const cellsOf = (list: ValueList | undefined): Map<string, ValueList> => new Map(list && [['', list]]);

const KIND: ShelfKind<ValueList> = {
  isUniform: false,
  pack: (cells) => listCodec().pack(cells.get('') as ValueList),
  unpack: (packed) => cellsOf(listCodec().unpack(packed as never)),
  weigh: ({ values }) => values.reduce<number>((sum, value) => sum + weighValue(value), 0),
  narrow: (cells, holds) => cellsOf(cells.get('')?.split(1, (key) => (holds(key) ? 0 : -1))[0]),
  keeps: () => false,
};

/** The waiting values that are in the store. */
export class Backlog {
  readonly #store: Store;
  readonly #onBacklog: StateContext['onBacklog'];
  /** The earliest last. */
  #shelved: Shelved[] = [];

  constructor({ store, onBacklog }: StateContext) {
    this.#store = store;
    this.#onBacklog = onBacklog;
    this.#list();
  }

  get span(): Span | undefined {
    return joinSpans(this.#shelved.map(({ span }) => span));
  }

  get firstTime(): number {
    return this.#shelved.at(-1)?.span[0] ?? Infinity;
  }

  /** The latest time up to `through` by which about `mostWeight` is loaded. It is past some value after `done`. */
  reach(done: number, through: number, mostWeight: number): number {
    const least = Math.max(this.#shelved.at(-1)?.span[0] ?? NEVER, done + 1);
    let weight = 0;
    for (const { name, span } of this.#shelved.toReversed()) {
      if (span[0] > through) break;
      if (weight >= mostWeight && span[0] > least) return span[0] - 1;
      weight += this.#store.shelf(name, KIND).weight;
    }
    return through;
  }

  /** Forgets the shelves that have nothing after `time`. */
  dropThrough(time: number): void {
    const done = this.#shelved.filter(({ span }) => span[1] <= time);
    for (const { name } of done) this.#store.drop(name);
    if (done.length > 0) this.#list();
  }

  /** Removes the shelf that starts first. It has several lists if groups that each had one were joined. */
  *takeFirst(): Task<ValueList[]> {
    const { name } = this.#shelved.pop() as Shelved;
    const shelf = this.#store.shelf(name, KIND);
    yield shelf.wants();
    const lists: ValueList[] = [];
    shelf.view().forEach((list) => void lists.push(list));
    this.#onBacklog?.(shelf.weight);
    this.#store.drop(name);
    return lists;
  }

  /** The values must be in order. */
  store(stretches: Iterable<Stretch>): void {
    const names = new Set(this.#store.names());
    let [filling, weight] = [new ValueList(), 0];
    const shelve = (): void => {
      const stem = [PREFIX, ...filling.span].join(' ');
      let twins = 0;
      while (names.has(`${stem} ${twins}`)) twins++;
      names.add(`${stem} ${twins}`);
      this.#store.shelf(`${stem} ${twins}`, KIND).adopt(cellsOf(filling));
      [filling, weight] = [new ValueList(), 0];
    };
    for (const { list, from, to } of stretches) {
      for (let at = from; at < to; at++) {
        filling.pushFrom(list, at);
        weight += weighValue(list.values[at]);
        if (weight >= WEIGHT_A_SHELF) shelve();
      }
    }
    if (filling.length > 0) shelve();
    this.#list();
  }

  #list(): void {
    this.#shelved = this.#store
      .names()
      .filter((name) => name.startsWith(PREFIX))
      .map((name) => ({ name, span: name.split(' ').slice(1, 3).map(Number) as [number, number] }))
      .sort((a, b) => b.span[0] - a.span[0]);
  }
}
