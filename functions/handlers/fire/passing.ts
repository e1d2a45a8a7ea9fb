import type { Definition } from '../../engine/definition.ts';
import { stateIdOf } from '../../engine/identity.ts';
import { operatorOf } from '../../engine/operators/index.ts';
import type { Worked } from '../../engine/operators/state.ts';
import { Feeder, stepBetween } from '../../engine/stages.ts';
import { type EncodedDelta, encodeDelta } from '../../state/delta-codec.ts';
import type { Bounds } from '../bounds.ts';

/** What a turn passes on to the next stage. */
export interface Passed {
  readonly stateId: string;
  readonly delta: EncodedDelta;
}

/** Folds one turn's rows for the next stage. If that fails, all of the turn must be thrown away. */
export class Passing {
  readonly #earlier: Definition;
  readonly #later: Definition;
  readonly #feeder: Feeder;
  readonly #bounds: Bounds;

  constructor(earlier: Definition, later: Definition, bounds: Bounds) {
    this.#earlier = earlier;
    this.#later = later;
    this.#feeder = new Feeder(operatorOf(earlier), operatorOf(later), { hasty: true });
    this.#bounds = bounds;
  }

  get isFull(): boolean {
    return this.#feeder.fold.isFull(this.#bounds);
  }

  /** Says why, if it cannot. */
  take(worked: Worked): string | undefined {
    return this.#feeder.take(worked);
  }

  /** `through` is the end up to which the unit has now passed on all of its rows. */
  end(through: number): Passed | undefined {
    const { fold } = this.#feeder;
    const operator = operatorOf(this.#later);
    if (!fold.isSound(this.#bounds)) {
      throw new Error("the next stage's aggregate has made an accumulator that holds NaN, or that cannot be stored");
    }
    const delta = fold.take();
    const watermark = operator.timing && through + stepBetween(operatorOf(this.#earlier), operator);
    return delta === undefined
      ? undefined
      : { stateId: stateIdOf(this.#later), delta: encodeDelta(operator, delta, watermark) };
  }
}
