export { count, max, mean, min, type Stats, stats, sum } from './engine/aggregates.ts';
export type { Aggregate, Aggregator } from './engine/aggregator.ts';
export {
  type Aggregated,
  type Flow,
  type PipelineOptions,
  pipeline,
  type Ranked,
  type Windowed,
} from './engine/builder.ts';
export type { TimeOptions } from './engine/definition.ts';
export type { Duration } from './engine/duration.ts';
export { DefinitionError } from './engine/errors.ts';
export { type Option, option, type WindowSettings } from './engine/options.ts';
export { configurable, type Pipeline } from './engine/pipeline.ts';
export type { Json, Row, SinkRow } from './engine/row.ts';
export type { Sink, SinkContext } from './engine/sink.ts';
export { defineSource, type Source } from './engine/source.ts';
export { type Alignment, running, session, sliding, tumbling, type Window } from './engine/windows.ts';
