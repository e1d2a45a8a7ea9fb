import { isDeepStrictEqual } from 'node:util';
import { copyValue } from '../../values.ts';

interface FirstState {
  /** As the call returned it. No call is given this, so only a reference from outside can change it. */
  readonly returned: unknown;
  readonly copy: unknown;
}

/** By the logic, since what its code shares outlasts any one rule. */
const latest = new WeakMap<object, FirstState>();

/**
 * Gives a copy of a key's first state, which must not be changed. Throws if the first state before it has been changed
 * since, as by `(state = EMPTY) => state.list.push(…)`, which starts each key with what the others have added.
 */
export function ownFirstState(logic: object, returned: unknown): unknown {
  const before = latest.get(logic);
  const copy = copyValue(returned);
  latest.set(logic, { returned, copy });
  if (!before || isDeepStrictEqual(copyValue(before.returned), before.copy)) return copy;
  throw new Error(
    "it changed an object that is also in an earlier first state: make each key's anew, as with structuredClone(EMPTY)",
  );
}
