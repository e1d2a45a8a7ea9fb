import { Logger } from '@aws-lambda-powertools/logger';
import { Metrics } from '@aws-lambda-powertools/metrics';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { KinesisClient } from '@aws-sdk/client-kinesis';
import { SQSClient } from '@aws-sdk/client-sqs';
import type { WindrowConfig } from '../config.ts';
import { toMillis } from '../engine/duration.ts';
import type { ApiDependencies } from '../handlers/api.ts';
import { clientSettings } from '../runtime/aws.ts';
import { systemClock } from '../runtime/clock.ts';
import type { Dependencies } from '../runtime/dependencies.ts';
import { loggerTelemetry } from '../runtime/logger-telemetry.ts';
import { SqsQueue } from '../runtime/sqs-queue.ts';
import { DynamoTable } from '../state/dynamo-table.ts';
import { KinesisStream } from '../stream/kinesis-stream.ts';
import { createSecretReader } from './secrets.ts';

function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`The environment variable ${name} is not set`);
  return value;
}

/** The handlers' dependencies in Lambda. */
export function wire({ pipelines, keepResults }: WindrowConfig): Dependencies & ApiDependencies {
  const serviceName = setting('WINDROW_NAME');
  const metrics = new Metrics({ namespace: 'Windrow', serviceName, singleMetric: true });
  const kinesis = new KinesisClient(clientSettings());
  const sqs = new SQSClient(clientSettings());
  const readSecret = createSecretReader();
  return {
    readSecret,
    async tokens() {
      const [ingest, read] = await Promise.all([
        readSecret(setting('WINDROW_INGEST_SECRET')),
        readSecret(setting('WINDROW_READ_SECRET')),
      ]);
      return { ingest, read };
    },
    pipelines,
    table: new DynamoTable(new DynamoDBClient(clientSettings()), setting('WINDROW_TABLE')),
    stream: new KinesisStream(kinesis, setting('WINDROW_STREAM')),
    openStream: (name) => new KinesisStream(kinesis, name),
    timers: new SqsQueue(sqs, setting('WINDROW_TIMERS')),
    deliveries: new SqsQueue(sqs, setting('WINDROW_DELIVERIES')),
    clock: systemClock,
    telemetry: loggerTelemetry(new Logger({ serviceName }), (name, value) => {
      metrics.addMetric(name, name.endsWith('Seconds') ? 'Seconds' : 'Count', value);
    }),
    keepResults: keepResults === undefined ? undefined : toMillis(keepResults, 'keepResults'),
  };
}
