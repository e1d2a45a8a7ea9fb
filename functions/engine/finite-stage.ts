import type { Definition } from './definition.ts';
import { operatorOf } from './operators/index.ts';
import type { Operator } from './operators/operator.ts';
import type { State, Worked } from './operators/state.ts';
import { Feeder, stepBetween } from './stages.ts';
import { Store } from './store/store.ts';
import { outputsOf } from './store/task.ts';
import { NEVER, type Progress } from './time/progress.ts';

/** The watermark once the input has ended. */
export const END = Number.MAX_SAFE_INTEGER - 1;

const FED_AT_ONCE = { commitValues: 50_000, commitBytes: 32 * 1024 * 1024 };

export interface FiniteSetting {
  /** That of the pipeline's sources. */
  readonly progress: Progress;
  onProblem(message: string): void;
}

/** One stage of a run over input that ends, with its state in memory, and the stages after it. */
export class FiniteStage {
  readonly next: FiniteStage | undefined;
  #skipped = 0;
  readonly #operator: Operator;
  readonly #state: State;
  /** For the rows of the stage before. */
  readonly #feeder: Feeder | undefined;
  readonly #setting: FiniteSetting;

  constructor([definition, ...later]: readonly Definition[], setting: FiniteSetting) {
    const { earlier } = definition as Definition;
    this.#operator = operatorOf(definition as Definition);
    this.#state = this.#operator.createState({
      ...setting,
      store: new Store(),
      isOneOfSeveral: false,
      isCareful: true,
      lastEvent: this.#operator.isEndless && (() => setting.progress.latest),
    });
    this.#feeder = earlier && new Feeder(operatorOf(earlier), this.#operator);
    this.#setting = setting;
    this.next = later.length > 0 ? new FiniteStage(later, setting) : undefined;
  }

  /** With those of the later stages. */
  get skipped(): number {
    return this.#skipped + (this.next?.skipped ?? 0);
  }

  absorb(delta: unknown): void {
    if (delta !== undefined) for (const _ of outputsOf(this.#state.absorb(delta, '')));
  }

  /** Moves this stage on to `watermark`, and the later ones after it. It gives what the last of them works out. */
  *close(watermark: number): Generator<Worked> {
    const { next } = this;
    const { progress, onProblem } = this.#setting;
    // Which timers fire after the last event depends on the rows that follow them, so those wait until all have come.
    const lastRow = watermark < END ? NEVER : (this.#feeder?.latest ?? NEVER);
    const last = this.#operator.isEndless ? Math.max(progress.latest, lastRow) : END;
    const through = Math.min(watermark, last);
    const [step, feeder] = next ? [stepBetween(this.#operator, next.#operator), next.#feeder] : [0];
    this.absorb(this.#feeder?.fold.take());
    for (const worked of outputsOf(this.#state.close(through))) {
      const problem = worked.failure?.message ?? worked.skipped ?? feeder?.take(worked);
      if (worked.skipped) this.#skipped++;
      if (problem) onProblem(problem);
      if (!next) yield worked;
      else if (feeder?.fold.isFull(FED_AT_ONCE)) yield* next.close(worked.end - 1 + step);
    }
    if (watermark < END) this.#state.expire(through);
    if (next) yield* next.close(watermark < END ? through + step : END);
  }
}
