import type { ValueList } from './list.ts';
import type { Due } from './values.ts';

/** The values of a list from `from` up to, and not including, `to`. There is at least one. */
export interface Stretch {
  readonly list: ValueList;
  readonly from: number;
  readonly to: number;
}

/** Some values, in order. It is itself the one in hand, so that none needs an object of its own. */
export class DueValues implements Due {
  time = Number.NaN;
  key = '';
  isRight = false;
  value: unknown;
  /** Set once it has gone past the last. */
  isOver = false;
  readonly #stretches: readonly Stretch[];
  #stretch = 0;
  #at = 0;

  constructor(stretches: readonly Stretch[]) {
    this.#stretches = stretches;
    this.#begin(0);
  }

  *keys(): Generator<string> {
    for (const { list, from, to } of this.#stretches) for (let at = from; at < to; at++) yield list.keys[at] as string;
  }

  moveOn(): void {
    const { list, to } = this.#stretches[this.#stretch] as Stretch;
    if (this.#at + 1 < to) this.#read(list, this.#at + 1);
    else this.#begin(this.#stretch + 1);
  }

  #begin(index: number): void {
    const stretch = this.#stretches.at(index);
    this.#stretch = index;
    if (stretch) this.#read(stretch.list, stretch.from);
    else this.isOver = true;
  }

  #read(list: ValueList, at: number): void {
    this.#at = at;
    this.time = list.timeAt(at);
    this.key = list.keys[at] as string;
    this.isRight = list.isRightAt(at);
    this.value = list.values[at];
  }
}
