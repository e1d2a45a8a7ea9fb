/** The functions that the simulated user has written. The product and the oracle each call them in their own way. */

export const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);

/** Any stage's result as a number, which is what the next stage takes. */
export function numberOf(result): number {
  if (typeof result === 'number' || Array.isArray(result)) return sum([result].flat());
  return result.mix ?? result.state?.length ?? 3 * result.left + (result.right ?? 1000);
}

/** Another event may lower a score, or take a result out of the filter. */
export const scoreOf = (result) => numberOf(result) % 7;
export const isKept = (result) => scoreOf(result) % 3 !== 0;

export const newKeyOf = (value: number, key: string) => `k${1 + ((value + key.length) % 3)}`;

export const isAlarming = (value: number) => value % 3 !== 0;

/** When a source is joined with itself, a third of its events go to both sides. */
export const isOnLeft = (value: number) => value % 3 !== 0;
export const isOnRight = (value: number) => value % 3 !== 1;

/** From a value's time. Some have passed, and all may meet a later value's. */
const DELAYS = [-700, 0, 500, 1000, 1500, 4000];

/**
 * A process whose every choice hangs on all earlier calls for its key, and on their order. It changes its state in
 * place, and throws only once it has done that, emitted and set its timer.
 *
 * `edition` is a letter that a deployment may change. Each row adds it to the key's `trail`, which decides nothing.
 */
export function logicOf({ isLarge, isFaulty }, edition: string) {
  function stir(state, input: number, { time, emit }) {
    state.mix = (state.mix * 31 + input + (time % 1009)) % 9973;
    for (let rows = [0, 1, 1, 3][state.mix % 4]; rows > 0; rows--) {
      state.trail += edition;
      emit({ mix: state.mix + rows, trail: state.trail });
    }
  }
  function end(state) {
    if (isFaulty && state.mix % 5 === 0) throw new Error('this call is refused');
    return state.mix % 11 === 0 ? undefined : state;
  }
  return {
    onValue(held, value: number, context) {
      const state = held ?? { mix: 0, trail: '', ballast: 'x'.repeat(isLarge ? 2100 : 0) };
      stir(state, value, context);
      state.rearms = 2;
      const choice = state.mix % 9;
      if (choice < DELAYS.length) context.wakeAt(context.time + DELAYS[choice]);
      else if (choice === DELAYS.length) context.wakeAt(undefined);
      // To set a new key's timer and return no state is a mistake too.
      return held || isFaulty ? end(state) : state;
    },
    onTimer(state, context) {
      stir(state, 1, context);
      // A timer for its own time is an error.
      const delay = isFaulty && state.mix % 7 === 0 ? 0 : 1000;
      if (state.mix % 3 !== 0 && state.rearms-- > 0) context.wakeAt(context.time + delay);
      return end(state);
    },
  };
}
