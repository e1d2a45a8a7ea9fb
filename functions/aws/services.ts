import { Logger } from '@aws-lambda-powertools/logger';
import { Metrics } from '@aws-lambda-powertools/metrics';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { KinesisClient } from '@aws-sdk/client-kinesis';
import { SQSClient } from '@aws-sdk/client-sqs';
import type { ObjectStore, Table } from '../state/table.ts';
import type { Queue } from '../stream/queue.ts';
import type { Stream } from '../stream/stream.ts';
import type { Telemetry } from '../stream/telemetry.ts';
import { clientSettings } from './client-settings.ts';
import { DynamoTable } from './dynamo-table.ts';
import { KinesisStream } from './kinesis-stream.ts';
import { loggerTelemetry } from './logger-telemetry.ts';
import { SqsQueue } from './sqs-queue.ts';

export interface Services {
  readonly telemetry: Telemetry;
  table(name: string, objects?: ObjectStore): Table;
  stream(name: string): Stream;
  queue(url: string): Queue;
}

/** AWS as a Lambda function reaches it. `serviceName` marks its logs and metrics. */
export function connect(serviceName: string): Services {
  const metrics = new Metrics({ namespace: 'Windrow', serviceName, singleMetric: true });
  const dynamo = new DynamoDBClient(clientSettings());
  const kinesis = new KinesisClient(clientSettings());
  const sqs = new SQSClient(clientSettings());
  return {
    telemetry: loggerTelemetry(new Logger({ serviceName }), (name, value) => {
      metrics.addMetric(name, name.endsWith('Seconds') ? 'Seconds' : 'Count', value);
    }),
    table: (name, objects) => new DynamoTable(dynamo, name, objects),
    stream: (name) => new KinesisStream(kinesis, name),
    queue: (url) => new SqsQueue(sqs, url),
  };
}
