import type { Branch, Step } from '../../definition.ts';
import { LIMITS } from '../../limits.ts';
import { Measure, textBytes } from '../../measure.ts';
import { copyValue } from '../../values.ts';
import type { CollectorSetting } from '../timed.ts';
import type { Collector } from '../timed-fold.ts';
import { WAITING_BYTES, type Waiting } from './values.ts';

class Right {
  readonly value: unknown;

  constructor(value: unknown) {
    this.value = value;
  }
}

const TO_RIGHT: Step = { kind: 'map', apply: (value) => new Right(value) };

/** Has the values of a join's other side say so, since one event may go to both. */
export const withSide = (branch: Branch): Branch =>
  branch.isRight ? { ...branch, steps: [...branch.steps, TO_RIGHT] } : branch;

/** Its key is known only once it has been selected. */
type Selected = Omit<Waiting, 'key'> & { key: string };

function sizeOf(selected: unknown): number {
  const { value } = selected as Selected;
  if (typeof value === 'string') return WAITING_BYTES + textBytes(value);
  if (typeof value === 'number' || typeof value === 'boolean') return WAITING_BYTES;
  return WAITING_BYTES + new Measure(LIMITS.stateBytesPerEvent).add(value).bytes;
}

/** Keeps the values themselves, for fire to put in order. */
export function orderedCollector({ timekeeper }: CollectorSetting): Collector<Waiting[]> {
  let delta: Waiting[] = [];
  let bytes = 0;
  return {
    select(given, { time, arrival, serial }): Selected {
      const isRight = given instanceof Right;
      const value = isRight ? given.value : given;
      return { time, key: '', arrival, serial, isRight, value: typeof value === 'object' ? copyValue(value) : value };
    },
    isOrdered: true,
    sizeOf,
    hasWindows: false,
    mayBeSpoilt: undefined,
    place: (time) => (timekeeper.isBehind(time) ? 'late' : 'counted'),
    add(steps, from, to) {
      for (let at = from; at < to; at++) {
        const selected = steps.values[at] as Selected;
        selected.key = steps.keys[at] as string;
        delta.push(selected);
      }
      const added = (steps.bytes * (to - from)) / steps.count;
      bytes += added;
      return added;
    },
    measure(measure) {
      measure.bytes += bytes;
    },
    take() {
      const taken = delta;
      [delta, bytes] = [[], 0];
      return taken.length > 0 ? taken : undefined;
    },
  };
}
