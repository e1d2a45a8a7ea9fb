import { LIMITS } from './limits.ts';
import type { Fold, FoldOptions } from './operators/fold.ts';
import type { Operator } from './operators/operator.ts';
import type { Worked } from './operators/state.ts';
import { NEVER, noProgress } from './time/progress.ts';

/** What a later stage's steps begin with. */
export interface PassedRow {
  readonly key: string;
  readonly result: unknown;
}

/** Add this to the watermark up to which a stage has passed on its rows, to get that of the next. */
export const stepBetween = (earlier: Operator, later: Operator): number =>
  (earlier.hasMoments ? 1 : 0) - (later.awaitsEnd ? 1 : 0);

/** Folds one stage's rows into deltas for the next. */
export class Feeder {
  readonly fold: Fold;
  /** The time of the latest row. */
  latest = NEVER;
  readonly #progress = noProgress();
  readonly #beforeEnd: number;

  constructor(earlier: Operator, later: Operator, options?: FoldOptions) {
    this.fold = later.createFold(this.#progress, 'rows', options);
    this.#beforeEnd = earlier.hasMoments ? 0 : 1;
  }

  /** Says why, if the later stage's code fails on the row. */
  take({ end, key, passed }: Worked): string | undefined {
    if (!passed) return undefined;
    const time = end - this.#beforeEnd;
    this.latest = time;
    // Rows have no arrival. Those of one time must still have an order that does not depend on the groups that made them.
    this.#progress.serial = (passed.ordinal ?? 0) * LIMITS.valuesPerEvent;
    const row: PassedRow = { key: key ?? '', result: passed.result };
    if (this.fold.accept(row, time, time) !== 'rejected') return undefined;
    return (
      `The next stage cannot take the row of the key ${JSON.stringify(row.key)} that ends at ` +
      `${new Date(end).toISOString()}, because: ${this.fold.reason}`
    );
  }
}
