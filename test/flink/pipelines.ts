import { count, from, max, type ProcessLogic, pipeline, session, sliding, source, sum } from 'windrow';
import type { Case, Event, Shape } from './cases.ts';

const FIELDS = { key: 'text', value: 'number', time: 'time' } as const;
const lefts = source('lefts', FIELDS);
const rights = source('rights', FIELDS);

export const sourceOf = ({ isRight }: Event): string => (isRight ? rights : lefts).name;
export const textOf = ({ key, value, time }: Event): string => `${key},${value},${time}`;

const DELAYS = [0, 1, 100, 300, 800];

/** Each value says what to do with the timer. The state is a digest of the calls so far, and so shows their order. */
const scripted: ProcessLogic<number, number, string[]> = {
  onValue(state = 0, value, { time, emit, wakeAt }) {
    const digest = (state * 31 + value) % 1_000_003;
    const action = value % 8;
    if (action <= 2) wakeAt(time + DELAYS[value % 5]);
    if (action === 3) wakeAt(undefined);
    if (action === 4) emit([`forgotten:${digest}`]);
    if (action === 5) for (const text of [`value:${digest}`, `again:${value}`]) emit([text]);
    return action === 4 ? undefined : digest;
  },
  onTimer(digest, { time, emit, wakeAt }) {
    emit([`timer:${digest}`]);
    if (digest % 3 === 1) wakeAt(time + 100);
    return digest % 3 === 0 ? undefined : Math.floor(digest / 3);
  },
};

const KEYS = {
  one: () => 'all',
  parity: (value: number, key: string) => `${key}${value % 2}`,
  merged: (_: number, key: string) => (key === 'c' ? 'c' : 'ab'),
};

const itself = (value: number): number => value;

const windowOf = (shape: Shape) =>
  'gap' in shape ? session(shape.gap) : sliding(shape.size, shape.slide, { offset: shape.offset });

const lastWindow = (values, shape: Shape, options?: object) =>
  (shape.keys && shape.keys !== 'same' ? values.keyBy(KEYS[shape.keys]) : values)
    .window(windowOf(shape), options)
    .aggregate({ count: count(), sum: sum(itself), max: max(itself) })
    .map((all) => [all.count, all.sum, all.max]);

const keyedValues = (events) => events.keyBy(({ key }) => key).map(({ value }) => value);

/** A row's value is a list of the words that the oracle prints. */
export function pipelineOf(each: Case, groups: number) {
  const values = keyedValues(pipeline('job').from(lefts));
  const other = keyedValues(from(rights));
  const options = { outOfOrder: each.outOfOrder, groups };
  const pair = ({ left, right = 'null' }) => [left, right];
  const state = (row) => [row.state];
  switch (each.kind) {
    case 'window':
      return lastWindow(values, each.first, { ...options, allowedLateness: each.lateness });
    case 'stages': {
      const first = values.window(windowOf(each.first), { ...options, allowedLateness: each.lateness });
      return lastWindow(first.aggregate(sum(itself)), each.second);
    }
    case 'join': {
      const pairs = values.join(other, { within: each.within }, options);
      if (!each.second) return pairs.map(pair);
      const products = pairs.map(({ left, right }) => left * right);
      return lastWindow(products, each.second);
    }
    case 'left join':
      return values.join(other, { within: each.within, keep: 'left' }, options).map(pair);
    case 'enrich':
      return values.enrich(other, options).map(pair);
    case 'process':
      return values.process(scripted, options);
    case 'alarm':
      return values.alarm({ when: (value) => value > each.above, for: each.duration }, options).map(state);
    case 'silence':
      return values.silence(each.duration, options).map(state);
  }
}
