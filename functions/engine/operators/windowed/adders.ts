import type { Aggregator } from '../../aggregates/aggregator.ts';
import { MAKES_NAN } from '../../aggregates/custom.ts';
import { LIMITS, TOO_MUCH_STATE } from '../../limits.ts';
import { Measure } from '../../measure.ts';
import type { StepRunner } from '../../steps.ts';
import type { Guard } from '../fold.ts';
import type { Adder } from '../timed-fold.ts';
import type { Assigner } from './assigner.ts';

/** A key may be stored twice, at six bytes a character, and may open a slice or a session of its own. */
const mostForKey = (key: string): number => key.length * 12 + 250;

/** Changes accumulators in place, so a throw may leave any of them spoilt. */
export function hastyAdder(aggregator: Aggregator, assigner: Assigner<unknown>): Adder {
  const growthOf = aggregator.fallible?.growth ?? aggregator.size;
  const merge = (a: unknown, b: unknown): unknown => aggregator.merge(a, b);
  return ({ keys, values }, from, to) => {
    let bytes = 0;
    let growth = 0;
    for (let i = from; i < to; i++) {
      const key = keys[i] as string;
      if (growthOf) {
        growth += growthOf(values[i]);
        if (growth > LIMITS.stateBytesPerEvent) throw new Error(TOO_MUCH_STATE);
      }
      const held = assigner.held(key, merge);
      if (held === undefined) bytes += mostForKey(key);
      assigner.put(key, held, held === undefined ? aggregator.first(values[i]) : aggregator.add(held, values[i]));
    }
    return bytes + growth;
  };
}

/** From this size, an accumulator is not copied for each event. */
const LARGE_BYTES = 2048;

/** An accumulator that has been replaced, and the inputs that would make it equal to the one that replaced it. */
interface Spare {
  readonly stale: unknown;
  readonly inputs: unknown[];
}

interface Draft extends Spare {
  next: unknown;
  bytes: number;
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** Works on copies, and puts them in place only once all of an event's values have gone in, so a throw leaves no trace. */
export class CarefulAdder {
  readonly #aggregator: Aggregator;
  readonly #assigner: Assigner<unknown>;
  readonly #guard: Guard;
  readonly #isStored: boolean;
  readonly #looksAt: number;
  /** By large accumulator. Bringing its spare up to date costs what one event does, where a copy costs its size. */
  readonly #spares = new WeakMap<object, Spare>();

  /** Unless the delta `isStored`, a large accumulator is not looked through: it may live for a whole file. */
  constructor(aggregator: Aggregator, assigner: Assigner<unknown>, guard: Guard, isStored: boolean) {
    this.#aggregator = aggregator;
    this.#assigner = assigner;
    this.#guard = guard;
    this.#isStored = isStored;
    this.#looksAt = isStored ? 4 * LIMITS.stateBytesPerEvent : LARGE_BYTES;
  }

  readonly add: Adder = (steps, from, to, undoers) => {
    const drafts = this.#guard(() => this.#draft(steps, from, to));
    let bytes = 0;
    for (const [key, { stale, inputs, next, bytes: size }] of drafts) {
      undoers?.push(this.#assigner.undoer(key));
      for (const _ of inputs) this.#assigner.put(key, stale, next);
      // A spare is changed when it is used, so what may yet be put back cannot be one.
      const isSpare = !undoers && size >= LARGE_BYTES && isObject(stale) && isObject(next);
      if (isSpare) this.#spares.set(next, { stale, inputs });
      bytes += size + mostForKey(key);
    }
    return bytes;
  };

  #draft({ keys, values }: StepRunner, from: number, to: number): Map<string, Draft> {
    const drafts = new Map<string, Draft>();
    for (let i = from; i < to; i++) {
      const key = keys[i] as string;
      const draft = drafts.get(key) ?? {
        stale: this.#assigner.held(key, this.#merge),
        inputs: [],
        next: undefined,
        bytes: 0,
      };
      draft.inputs.push(values[i]);
      drafts.set(key, draft);
    }
    let growth = 0;
    for (const draft of drafts.values()) {
      const isTrusted = !this.#isStored && isObject(draft.stale) && this.#spares.has(draft.stale);
      draft.next = this.#addAll(draft.stale === undefined ? undefined : this.#twinOf(draft.stale), draft.inputs);
      draft.bytes = isTrusted ? LARGE_BYTES : this.#inspect(draft.next, draft.inputs);
      if (!this.#isStored) continue;
      growth += draft.bytes;
      if (growth <= LIMITS.stateBytesPerEvent) continue;
      growth -= new Measure().add(draft.stale).bytes;
      if (growth > LIMITS.stateBytesPerEvent) throw new Error(TOO_MUCH_STATE);
    }
    return drafts;
  }

  readonly #merge = (a: unknown, b: unknown): unknown => {
    const aggregator = this.#aggregator;
    const merged = aggregator.merge(aggregator.copy(a), aggregator.copy(b));
    this.#inspect(merged, []);
    return merged;
  };

  #addAll(start: unknown, inputs: readonly unknown[]): unknown {
    const aggregator = this.#aggregator;
    return inputs.reduce((accumulator, shared) => {
      const input = aggregator.fallible ? aggregator.fallible.copy(shared) : shared;
      return accumulator === undefined ? aggregator.first(input) : aggregator.add(accumulator, input);
    }, start);
  }

  #twinOf(accumulator: unknown): unknown {
    const spare = isObject(accumulator) ? this.#spares.get(accumulator) : undefined;
    if (!spare) return this.#aggregator.copy(accumulator);
    this.#spares.delete(accumulator as object);
    return this.#addAll(spare.stale, spare.inputs);
  }

  /** Gives the accumulator's size, and throws if it must not be kept. */
  #inspect(accumulator: unknown, inputs: readonly unknown[]): number {
    const aggregator = this.#aggregator;
    if (aggregator.columns && !aggregator.fallible) return aggregator.columns.width * Float64Array.BYTES_PER_ELEMENT;
    const { bytes, hasNaN } = new Measure(this.#looksAt).add(accumulator);
    if (!hasNaN || aggregator.fallible?.holdsNaN !== false) return bytes;
    // NaN that more values would clear, as in the variance of one value, does no harm.
    if (new Measure(this.#looksAt).add(this.#addAll(aggregator.copy(accumulator), inputs)).hasNaN)
      throw new Error(MAKES_NAN);
    return bytes;
  }
}
