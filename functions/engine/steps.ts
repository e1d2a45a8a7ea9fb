import type { Step } from './definition.ts';
import { LIMITS } from './limits.ts';

type Next = (value: unknown, key: string) => void;

function toKey(key: unknown): string {
  if (typeof key === 'string') {
    if (key.length <= LIMITS.keyCharacters) return key;
    throw new Error(`the key has ${key.length} characters; the limit is ${LIMITS.keyCharacters}`);
  }
  if (Number.isFinite(key) || typeof key === 'bigint' || typeof key === 'boolean') return String(key);
  const found = key == null || typeof key === 'number' ? String(key) : `a value of type ${typeof key}`;
  throw new Error(`keyBy() must return text or a number, and returned ${found}`);
}

function link(next: Next, { kind, apply }: Step): Next {
  switch (kind) {
    case 'map':
      return (value, key) => next(apply(value), key);
    case 'keyBy':
      return (value) => next(value, toKey(apply(value)));
    case 'filter':
      return (value, key) => {
        if (apply(value)) next(value, key);
      };
    case 'flatMap':
      return (value, key) => {
        for (const each of apply(value) as Iterable<unknown>) next(each, key);
      };
  }
}

/**
 * Runs a pipeline's steps on one event at a time, and holds what came out until the next. Gathering everything first
 * means that an event which throws has changed nothing. With no `keyBy`, the key is ''.
 */
export class StepRunner {
  readonly keys: string[] = [];
  readonly values: unknown[] = [];
  #count = 0;
  readonly #first: Next;

  constructor(steps: readonly Step[], finish: (value: unknown) => unknown) {
    this.#first = steps.reduceRight<Next>(link, (value, key) => {
      if (this.#count === LIMITS.valuesPerEvent) {
        throw new Error(`flatMap() made more than ${LIMITS.valuesPerEvent} values of one event`);
      }
      this.values[this.#count] = finish(value);
      this.keys[this.#count++] = key;
    });
  }

  /** Returns how many of `keys` and `values` this event filled. */
  run(event: unknown): number {
    this.#count = 0;
    this.#first(event, '');
    return this.#count;
  }
}
