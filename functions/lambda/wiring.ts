import { Logger } from '@aws-lambda-powertools/logger';
import { Metrics } from '@aws-lambda-powertools/metrics';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { KinesisClient } from '@aws-sdk/client-kinesis';
import { SQSClient } from '@aws-sdk/client-sqs';
import type { SinkDependencies } from '../deliver/attempt.ts';
import { exportedPipelines } from '../engine/pipeline.ts';
import { clientSettings } from '../runtime/aws.ts';
import { systemClock } from '../runtime/clock.ts';
import type { Dependencies } from '../runtime/dependencies.ts';
import { loggerTelemetry } from '../runtime/logger-telemetry.ts';
import { SqsQueue } from '../runtime/sqs-queue.ts';
import { DynamoTable } from '../state/dynamo-table.ts';
import { KinesisStream } from '../stream/kinesis-stream.ts';

export function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`The environment variable ${name} is not set`);
  return value;
}

/** The handlers' dependencies in Lambda, for the pipelines among a module's exports. */
export function wire(exports: object): Dependencies & SinkDependencies {
  const serviceName = setting('WINDROW_NAME');
  const metrics = new Metrics({ namespace: 'Windrow', serviceName, singleMetric: true });
  const kinesis = new KinesisClient(clientSettings());
  const sqs = new SQSClient(clientSettings());
  return {
    pipelines: exportedPipelines(exports),
    table: new DynamoTable(new DynamoDBClient(clientSettings()), setting('WINDROW_TABLE')),
    stream: new KinesisStream(kinesis, setting('WINDROW_STREAM')),
    openStream: (name) => new KinesisStream(kinesis, name),
    timers: new SqsQueue(sqs, setting('WINDROW_TIMERS')),
    deliveries: new SqsQueue(sqs, setting('WINDROW_DELIVERIES')),
    clock: systemClock,
    telemetry: loggerTelemetry(new Logger({ serviceName }), (name, value) => {
      metrics.addMetric(name, name.endsWith('Seconds') ? 'Seconds' : 'Count', value);
    }),
    keepResults: Number(setting('WINDROW_KEEP_RESULTS')),
  };
}
