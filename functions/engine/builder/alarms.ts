/** These two use nothing that a user's own `process` cannot. */
import type { OrderOptions } from '../definition.ts';
import type { Alarm, Flow, Rows } from './flows.ts';

/** `holds` is true for each alarming value. A key that is neither pending nor raised has no state. */
export const alarm = (holds: Flow<boolean>, millis: number, options: OrderOptions): Rows<Alarm> =>
  holds.process<'pending' | 'raised', Alarm>(
    {
      name: 'alarm',
      onValue(state, isAlarming, { time, emit, wakeAt }) {
        if (!isAlarming && state === 'raised') emit({ state: 'cleared' });
        if (isAlarming && state === undefined) wakeAt(time + millis);
        return isAlarming ? (state ?? 'pending') : undefined;
      },
      onTimer(_, { emit }) {
        emit({ state: 'raised' });
        return 'raised';
      },
    },
    options,
  );

/** A key's state is whether it is silent. */
export const silence = (values: Flow<unknown>, millis: number, options: OrderOptions): Rows<Alarm> =>
  values
    .map(() => 0)
    .process<boolean, Alarm>(
      {
        name: 'silence',
        onValue(isSilent, _, { time, emit, wakeAt }) {
          if (isSilent) emit({ state: 'cleared' });
          wakeAt(time + millis);
          return false;
        },
        onTimer(_, { emit }) {
          emit({ state: 'raised' });
          return true;
        },
      },
      options,
    );
