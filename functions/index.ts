export type { MqttConfig, RabbitMqConfig, ZmqOptions } from './bridge-options.ts';
export { defineConfig, type MemoryConfig, type WindrowConfig } from './config.ts';
export type { Aggregate, Aggregator } from './engine/aggregates/aggregator.ts';
export { count, max, mean, min, type Stats, stats, sum } from './engine/aggregates/built-in.ts';
export { distinct } from './engine/aggregates/distinct.ts';
export { first, last } from './engine/aggregates/first-last.ts';
export { percentile } from './engine/aggregates/percentile.ts';
export { stddev } from './engine/aggregates/stddev.ts';
export { from, type PipelineOptions, pipeline } from './engine/builder/builder.ts';
export type {
  Aggregated,
  Alarm,
  AlarmOptions,
  Flow,
  JoinOptions,
  Ranked,
  Rows,
  Windowed,
} from './engine/builder/flows.ts';
export { type Option, option, type TextRule } from './engine/builder/options.ts';
export { configurable, type Pipeline } from './engine/builder/pipeline.ts';
export type { WindowSettings } from './engine/builder/window-settings.ts';
export type { OrderOptions, Window, WindowOptions } from './engine/definition.ts';
export { DefinitionError } from './engine/errors.ts';
export { type DeclaredOptions, type EventOf, type Field, type FieldType, source } from './engine/fields/source.ts';
export { sliding, tumbling } from './engine/operators/fixed/window.ts';
export type { ProcessContext, ProcessLogic } from './engine/operators/process/logic.ts';
export { type RunningOptions, running } from './engine/operators/running/window.ts';
export { session } from './engine/operators/session/window.ts';
export type { Json, Row, SinkRow, Withdrawal } from './engine/row.ts';
export type { Notice, Sink, SinkContext } from './engine/sink.ts';
export { FinalSinkError, PartialSinkError } from './engine/sink.ts';
export { defineSource, type ParseContext, type Source } from './engine/source.ts';
export type { Duration } from './engine/time/duration.ts';
export type { Alignment } from './engine/time/grid.ts';
export type { TimeOptions } from './engine/time/timing.ts';
export { createAggregateHandler } from './handlers/aggregate/handler.ts';
export { createApiHandler } from './handlers/api/handler.ts';
export { createDeliverHandler } from './handlers/deliver/handler.ts';
export { createFireHandler } from './handlers/fire/handler.ts';
export { defaultPipelines } from './pipelines/built-in.ts';
export { bundles } from './pipelines/bundles.ts';
export { deviceCounts } from './pipelines/device-counts.ts';
export { type Lamp, motionLamp } from './pipelines/motion-lamp.ts';
export { sensorAverage, sensorListener } from './pipelines/sensors.ts';
export { topAddresses } from './pipelines/top-addresses.ts';
export { userReport } from './pipelines/user-report.ts';
export type { SinkOptions } from './sinks/common.ts';
export { kinesisSink, log, webhook } from './sinks/index.ts';
export { type OrionRequest, type OrionSinkOptions, orionSink } from './sinks/orion.ts';
export { type RabbitMqSinkOptions, rabbitMqSink } from './sinks/rabbitmq.ts';
export { type SecretReference, type SinkHeaders, secret } from './sinks/secrets.ts';
export { type SnsSinkOptions, snsSink } from './sinks/sns.ts';
export { type OrionEvent, type OrionInstance, orion } from './sources/orion.ts';
export { type Reading, sensors } from './sources/sensors.ts';
export { type TangleEvent, type Transaction, tangle } from './sources/tangle.ts';
export { type Registration, users } from './sources/users.ts';
