import type { Top, WindowedDefinition } from '../../definition.ts';
import { messageOf } from '../../errors.ts';
import { notPromise } from '../../promises.ts';
import { isTimeToYield, type Task } from '../../store/task.ts';
import type { View } from '../../store/view.ts';
import { copyValue } from '../../values.ts';
import { NO_RESULT, Results } from '../results.ts';
import type { Failure, Place, StateContext, Worked } from '../state.ts';
import { FAILED, Merger } from './merger.ts';
import { joinShares, type Ranked, Ranking } from './ranking.ts';

/** One window, with all that its rows are made from. */
export interface Contents {
  readonly start: number;
  readonly end: number;
  readonly view: View;
  /** How many stragglers each key has in the window. */
  readonly stragglers: View<number>;
}

/** A row that is owed. */
interface Debt {
  readonly start: number;
  readonly end: number;
  readonly key: string;
  readonly revision: number;
  readonly cell: unknown;
}

/** Ranking a plain count runs none of a user's code, and is this much quicker for each key. */
const COUNTS_A_RESULT = 100;

/** Whether a window was finished before `after`, or is the one that it lies in. */
export const compareToPlace = (start: number, end: number, after: Place | undefined): number =>
  after ? end - after.end || start - after.start : 1;

/** The lowest `limit` of `keys`, in order, without sorting them all. */
export function firstKeys(keys: Iterable<string>, limit: number): string[] {
  let first: string[] = [];
  let highest: string | undefined;
  for (const key of keys) {
    if (highest !== undefined && key > highest) continue;
    if (first.push(key) < limit * 2) continue;
    first = first.sort().slice(0, limit);
    highest = first.at(-1);
  }
  return first.sort().slice(0, limit);
}

/** Turns a window's accumulators into its entries. */
export class EntryMaker {
  readonly merger: Merger;
  /** Whether a window has one row, which depends on all of its keys. */
  readonly ranks: boolean;
  readonly #definition: WindowedDefinition;
  readonly #context: StateContext;
  readonly #results: Results;

  constructor(definition: WindowedDefinition, context: StateContext) {
    this.merger = new Merger(definition.output.aggregator, context.isCareful);
    this.ranks = definition.output.top !== undefined;
    this.#definition = definition;
    this.#context = context;
    this.#results = new Results(definition, context);
  }

  /** Works out a window's rows that come after `after`. Unless it is a ranking, only those of `keys`, which are in order. */
  *window(contents: Contents, keys: () => readonly string[], after?: Place): Task<void, Worked> {
    const { start, end, view, stragglers } = contents;
    const order = compareToPlace(start, end, after);
    const from = order === 0 ? after : undefined;
    const { top } = this.#definition.output;
    if (order < 0) return;
    if (top) return yield* this.#rank(contents, top, from);
    for (const key of keys()) {
      if (from && key <= (from.key ?? '')) continue;
      yield this.row({ start, end, key, revision: stragglers.get(key) ?? 0, cell: view.get(key) });
    }
  }

  row(debt: Debt): Worked {
    const { start, end, key, revision, cell } = debt;
    try {
      return this.#results.row(start, end, key, this.#result(key, cell), revision);
    } catch (error) {
      const message = `The key ${JSON.stringify(key)} has no row in a window, because: ${messageOf(error)}`;
      return { start, end, key, failure: { message, debt: { ...debt, cell: copyValue(cell) } } };
    }
  }

  readonly repay = (debt: unknown): Worked => this.row(debt as Debt);

  /** Takes back the row of a session which has since grown. */
  withdrawal(start: number, end: number, key: string): Worked {
    return {
      start,
      end,
      key,
      entry: { key: this.ranks ? null : this.#results.shown(key), revision: 0, value: undefined },
    };
  }

  #result(key: string, cell: unknown): unknown {
    const { aggregator } = this.#definition.output;
    if (cell === FAILED) {
      this.#context.onProblem(`The key ${JSON.stringify(key)} has no row: an earlier release lost its accumulator.`);
      return NO_RESULT;
    }
    const accumulator = this.merger.settle(cell, () =>
      this.#context.onProblem(
        `The key ${JSON.stringify(key)} has stored state with other fields than the redeployed code makes, so its rows ` +
          "leave that state out. Make the code merge both shapes, or raise the pipeline's version.",
      ),
    );
    return this.#results.afterSteps(key, notPromise(aggregator.result(accumulator), 'result()'));
  }

  *#rank({ start, end, view, stragglers }: Contents, top: Top, from: Place | undefined): Task<void, Worked> {
    if (from && !from.carry) return;
    const { aggregator, resultSteps } = this.#definition.output;
    const isCount = aggregator.signature === 'count' && resultSteps.every((step) => step.kind === 'filter');
    const isPlain = isCount && resultSteps.length === 0 && !top.by;
    let ranking = new Ranking(top.size, from?.carry as Ranked[] | undefined);
    let isInOrder = from !== undefined;
    if (isPlain && !isInOrder) ranking.addCounts(view as View<number>);
    else if (!isInOrder) {
      let count = 0;
      for (const key of view.keys()) {
        // Only keys taken in order leave a place to go on from, so a ranking that fails or runs long starts again.
        isInOrder = this.#consider(ranking, top, key, view.get(key)) !== undefined;
        if (isTimeToYield(count++)) isInOrder ||= (yield) === true;
        if (isInOrder) break;
      }
      if (isInOrder) ranking = new Ranking(top.size);
    }
    for (const key of isInOrder ? [...view.keys()].sort() : []) {
      if (from && key <= (from.key as string)) continue;
      const failure = this.#consider(ranking, top, key, view.get(key));
      yield { start, end, key, carry: [...ranking.places], failure };
    }
    let revision = 0;
    stragglers.forEach((count) => {
      revision += count;
    });
    const share = { revision, size: top.size, field: isCount ? 'count' : 'value', places: ranking.places };
    const cost = isInOrder ? 1 : Math.ceil((view.size + 1) / (isPlain ? COUNTS_A_RESULT : 1));
    yield {
      start,
      end,
      key: null,
      cost,
      ...(this.#context.isOneOfSeveral ? { share } : { entry: joinShares([share]) }),
    };
  }

  #consider(ranking: Ranking, top: Top, key: string, cell: unknown): Failure | undefined {
    try {
      const result = this.#result(key, cell);
      if (result === NO_RESULT) return undefined;
      const score = top.by ? notPromise(top.by(result), "top()'s function") : result;
      if (score === null || Number.isNaN(score)) {
        this.#context.onProblem(
          `The key ${JSON.stringify(key)} is left out of a ranking, because its score is ${score}.`,
        );
      } else if (typeof score !== 'bigint' && typeof score !== 'number') {
        const found = score === undefined ? 'undefined' : `of type ${typeof score}`;
        throw new Error(
          `its score is ${found}. top() ranks numbers: give it a function that picks one from the result`,
        );
      } else if (ranking.admits(key, score)) ranking.add(key, score, this.#results.toJson(key, result));
      return undefined;
    } catch (error) {
      return { message: `The key ${JSON.stringify(key)} cannot be ranked, because: ${messageOf(error)}` };
    }
  }
}
