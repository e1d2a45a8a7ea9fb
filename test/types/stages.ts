import { expectTypeOf } from 'vitest';
import {
  type Alarm,
  count,
  from,
  max,
  type Pipeline,
  pipeline,
  source,
  stats,
  tumbling,
} from '../../functions/index.ts';

const rides = source('rides', { at: 'time', id: 'text', miles: 'number' });
const fares = source('fares', { at: 'time', ride: 'text', euros: 'number' });
const miles = pipeline('p')
  .from(rides)
  .keyBy((ride) => ride.id)
  .map((ride) => ride.miles);
const paid = from(fares)
  .keyBy((fare) => fare.ride)
  .map((fare) => `${fare.euros}`);

declare function rowOf<Value>(built: Pipeline<Value>): Value;

expectTypeOf(rowOf(miles.alarm({ when: (far) => far > 1, for: '1m', outOfOrder: '1s' }))).toEqualTypeOf<Alarm>();
expectTypeOf(rowOf(miles.silence('1m').map(({ state }) => state))).toEqualTypeOf<'raised' | 'cleared'>();
expectTypeOf(rowOf(miles.join(paid, { within: '1m' }))).toEqualTypeOf<{ left: number; right: string }>();
expectTypeOf(rowOf(miles.join(paid, { within: '1m', keep: 'left' }))).toEqualTypeOf<{ left: number; right?: string }>();
expectTypeOf(rowOf(miles.enrich(paid))).toEqualTypeOf<{ left: number; right?: string }>();
expectTypeOf(rowOf(miles.union(paid).to())).toEqualTypeOf<number | string>();

const processed = miles.process<number[], string>({
  onValue(state, value, { key, time, emit }) {
    expectTypeOf([state, value, key, time] as const).toEqualTypeOf<
      readonly [number[] | undefined, number, string, number]
    >();
    // @ts-expect-error It emits text.
    emit(value);
    return [value];
  },
  onTimer: (state) => state.slice(1),
});
expectTypeOf(rowOf(processed)).toEqualTypeOf<string>();

const hours = miles
  .window(tumbling('1m'))
  .aggregate(stats((far) => far))
  .keyBy((minute, key) => key.slice(minute.count))
  .window(tumbling('1h'))
  .aggregate({ minutes: count(), peak: max((minute) => minute.mean) });
expectTypeOf(rowOf(hours)).toEqualTypeOf<{ minutes: number; peak: number }>();

const positive = miles
  .window(tumbling('1m'))
  .aggregate(max((far) => far))
  .map((far) => (far > 0 ? far : null));
expectTypeOf(rowOf(positive.filter((far) => far !== null))).toEqualTypeOf<number>();
positive.filter((far) => far !== null).top(3);
const sure = processed.map((text) => text.at(0)).filter((letter) => letter !== undefined);
expectTypeOf(rowOf(sure)).toEqualTypeOf<string>();

// @ts-expect-error A call must give its answer at once.
miles.process<number, number>({ onValue: async (_, value) => value });
// @ts-expect-error So must a rule.
miles.alarm({ when: async (far) => far > 1 });
// @ts-expect-error A rule with no return would never hold.
miles.alarm({
  when: (far) => {
    Math.sign(far);
  },
});
miles.alarm({ when: (far) => String(far).match(/9/)?.groups });
miles.alarm({ when: (far) => JSON.parse(String(far)) });
// @ts-expect-error Rows of a process are never revised.
miles.silence('1m', { allowedLateness: '1m' });
// @ts-expect-error The other side is a flow.
miles.enrich(fares);
// @ts-expect-error Only a window has keys to rank.
processed.top(3);
