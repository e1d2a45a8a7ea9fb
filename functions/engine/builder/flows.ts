import type { Aggregate, Aggregator } from '../aggregates/aggregator.ts';
import type { Several } from '../aggregates/several.ts';
import type { OrderOptions, Window, WindowOptions } from '../definition.ts';
import type { ProcessLogic } from '../operators/process/logic.ts';
import type { NoPromise, Sync, Synchronous } from '../promises.ts';
import type { Sink } from '../sink.ts';
import type { Duration } from '../time/duration.ts';
import type { Pipeline } from './pipeline.ts';

type Key = string | number | bigint | boolean;

/** The row of `alarm` and `silence`. */
export interface Alarm {
  readonly state: 'raised' | 'cleared';
}

/** Any value, unless `when` is async, or lacks its `return` and so would never hold. */
type Answered<Answer> = NoInfer<
  0 extends 1 & Answer
    ? unknown
    : [Answer] extends [ReturnType<() => void> | PromiseLike<unknown>]
      ? 'when must return its answer, with no async or await.'
      : unknown
>;

export interface AlarmOptions<Value, Answer = unknown> extends OrderOptions {
  /** Whether a value is alarming. */
  readonly when: (value: Value) => Answer;
  /** For how long `when` must hold. @default 0 */
  readonly for?: Duration | undefined;
}

export interface JoinOptions extends OrderOptions {
  /** How far apart a left and a right may be, either way. */
  readonly within: Duration;
  /** With `left`, a left that meets no right gives a row too, `within` after its time. @default pairs only */
  readonly keep?: 'left' | undefined;
}

/** The ways to begin a stage. After the first, each keeps its rows' keys unless a `keyBy` comes before it. */
export interface Stages<Value> {
  window(window: Window, options?: WindowOptions): Windowed<Value>;
  /** Your own logic, with state and a timer for each key. A key's values come in order of time, then of arrival. */
  process<State, Out>(logic: ProcessLogic<Value, State, Out>, options?: OrderOptions): Rows<Out>;
  /** `raised` at the moment that `when` has held for `for`, and `cleared` at the next value for which it does not. */
  alarm<Answer>(rule: AlarmOptions<Value, Answer> & Answered<Answer>, options?: OrderOptions): Rows<Alarm>;
  /** `raised` when a key has sent nothing for `duration`, and `cleared` at its next value. */
  silence(duration: Duration, options?: OrderOptions): Rows<Alarm>;
  /** A row for each pair of one key that is at most `within` apart, at the later time. `other` needs a `keyBy` too. */
  join<Right>(
    other: Flow<Right>,
    rule: JoinOptions & { readonly keep?: undefined },
    options?: OrderOptions,
  ): Rows<{ left: Value; right: Right }>;
  join<Right>(other: Flow<Right>, rule: JoinOptions, options?: OrderOptions): Rows<{ left: Value; right?: Right }>;
  /** A row for each value, with the latest of `other` that has its key, at or before its time. */
  enrich<Right>(other: Flow<Right>, options?: OrderOptions): Rows<{ left: Value; right?: Right }>;
}

/** Values on their way from a source. An error thrown by any step rejects that one event. */
export interface Flow<Value> extends Stages<Value> {
  map<Next, Later = NoPromise>(change: Sync<[value: Value], Next, Later>): Flow<Next>;
  filter<Kept extends Value>(keep: (value: Value) => value is Kept): Flow<Kept>;
  filter<Answer, Later = NoPromise>(keep: Sync<[value: Value], Answer, Later>): Flow<Value>;
  flatMap<Next, Later = NoPromise>(
    expand: ((value: Value) => Iterable<Next | PromiseLike<Later>>) & Synchronous<Later>,
  ): Flow<Next>;
  /** Keeps a separate result for each key. Later steps keep the key. */
  keyBy(key: (value: Value) => Key): Flow<Value>;
  /** Gives each value a time of its own, in epoch milliseconds, in place of its event's. Later steps keep it. */
  timeBy(time: (value: Value) => number): Flow<Value>;
  /** The values of both. `other` begins with `from(source)`. */
  union<Other>(other: Flow<Other>): Flow<Value | Other>;
  /** Sends the value to the sinks, then ignores its key for `quiet`. The API function does so before it replies. */
  atOnce(options: { readonly quiet: Duration }): Pipeline<Value>;
  /** Sends every value to the sinks, with no window. */
  to(...sinks: Sink<Value>[]): Pipeline<Value>;
}

export interface Windowed<Value> {
  /** One, or several by name. The result then has each one's under its name. */
  aggregate<Result>(aggregate: Aggregator<Value, Result> | Several<Value, Result>): Aggregated<Result>;
  aggregate<Accumulator, Result, Later = NoPromise>(
    aggregate: Aggregate<Value, Accumulator, Result | PromiseLike<Later>> & Synchronous<Later>,
  ): Aggregated<Result>;
  /** `combine` must be associative and commutative. */
  reduce<Combined extends Value, Later = NoPromise>(
    combine: Sync<[a: Value, b: Value], Combined, Later>,
  ): Aggregated<Value>;
}

/** A stage's rows. They are stored and sent, unless a further stage takes them. */
export interface Rows<Result> extends Pipeline<Result>, Stages<Result> {
  map<Next, Later = NoPromise>(change: Sync<[result: Result, key: string | null], Next, Later>): Rows<Next>;
  filter<Kept extends Result>(keep: (result: Result, key: string | null) => result is Kept): Rows<Kept>;
  filter<Answer, Later = NoPromise>(keep: Sync<[result: Result, key: string | null], Answer, Later>): Rows<Result>;
  /** Begins a further stage, with other keys. `key` is the row's, or empty if it has none. */
  keyBy(key: (result: Result, key: string) => Key): Flow<Result>;
}

/** A place in a ranking: `{key, count}` when ranking `count()`, and `{key, value}` otherwise. */
export type Ranked<Result> =
  { key: string; count: number; value?: never } | { key: string; value: Result; count?: never };

export interface Aggregated<Result> extends Rows<Result> {
  map<Next, Later = NoPromise>(change: Sync<[result: Result, key: string | null], Next, Later>): Aggregated<Next>;
  filter<Kept extends Result>(keep: (result: Result, key: string | null) => result is Kept): Aggregated<Kept>;
  filter<Answer, Later = NoPromise>(
    keep: Sync<[result: Result, key: string | null], Answer, Later>,
  ): Aggregated<Result>;
  /** One row a window, with a null key: the `size` highest results, ties by key ascending. */
  top(size: number, by?: (result: Result) => number | bigint): Pipeline<Ranked<Result>[]>;
}
