import { type Definition, isKeyed, type Stateful } from '../definition.ts';
import { notPromise } from '../promises.ts';
import type { Json } from '../row.ts';
import { toJson } from '../values.ts';
import type { StateContext, Worked } from './state.ts';

export const NO_RESULT = Symbol('no result');

/** Turns a stage's results into its rows. Its methods throw whatever a user's code does. */
export class Results {
  readonly #steps: Stateful['resultSteps'];
  readonly #isKeyed: boolean;
  readonly #passesOn: boolean;
  readonly #context: StateContext;

  constructor(definition: Definition & { readonly output: Stateful }, context: StateContext) {
    this.#steps = definition.output.resultSteps;
    this.#isKeyed = isKeyed(definition);
    this.#passesOn = definition.passesOn === true;
    this.#context = context;
  }

  /** The key as a row has it. */
  shown(key: string): string | null {
    return this.#isKeyed ? key : null;
  }

  /** Gives `NO_RESULT` for one that is filtered out. */
  afterSteps(key: string, given: unknown): unknown {
    let result = given;
    for (const { kind, apply } of this.#steps) {
      const answer = notPromise(apply(result, this.shown(key)), `${kind}()`);
      if (kind === 'map') result = answer;
      else if (!answer) return NO_RESULT;
    }
    return result;
  }

  toJson(key: string, result: unknown): Json {
    return toJson(result, (what) =>
      this.#context.onProblem(
        `The result for the key ${JSON.stringify(key)} holds ${what}, which its row shows as null.`,
      ),
    );
  }

  /** `result` has been through the steps. */
  row(start: number, end: number, key: string, result: unknown, revision: number, ordinal?: number): Worked {
    if (this.#passesOn) return { start, end, key, passed: result === NO_RESULT ? undefined : { result, ordinal } };
    const value = result === NO_RESULT ? undefined : this.toJson(key, result);
    // A key with no value still needs an entry if an earlier revision may have had one.
    const hasEntry = value !== undefined || revision > 0;
    return { start, end, key, entry: hasEntry ? { key: this.shown(key), revision, value, ordinal } : undefined };
  }
}
