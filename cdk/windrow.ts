import { Duration, Stack } from 'aws-cdk-lib';
import { HttpApi, HttpStage } from 'aws-cdk-lib/aws-apigatewayv2';
import { HttpLambdaIntegration } from 'aws-cdk-lib/aws-apigatewayv2-integrations';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { Rule, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import { PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import { Architecture, Function as Lambda, RecursiveLoop, Runtime, StartingPosition } from 'aws-cdk-lib/aws-lambda';
import { KinesisEventSource, S3OnFailureDestination, SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import { Construct } from 'constructs';
import { ownModule } from '../config/bundling.ts';
import { loadPipelineFile } from '../config/load.ts';
import { DELIVERY_ATTEMPTS } from '../functions/deliver/enqueue.ts';
import type { Definition } from '../functions/engine/definition.ts';
import { definitionsOf } from '../functions/engine/pipeline.ts';
import { DEFAULT_KEEP_RESULTS } from '../functions/state/results.ts';
import { type HandlerName, withHandlerCode } from './handler-code.ts';
import { createFailureBucket, createQueue, createStream, createTable, createToken } from './storage.ts';

export interface WindrowProps {
  /** A TypeScript file that exports pipelines, alone or in an array. @default the built-in jobs */
  readonly pipelines?: string;
  /** @default a new stream */
  readonly stream?: IStream;
  /** Shards of a new stream. @default 1 */
  readonly shards?: number;
  /** How long Lambda gathers records into one commit. Shorter gives rows sooner, for more writes. @default 5 seconds */
  readonly batchingWindow?: Duration;
  /** How long rows are kept. Those of running totals are kept for good. @default 90 days */
  readonly keepResults?: Duration;
}

const SIZES: Record<HandlerName, { memorySize: number; timeout: Duration }> = {
  Aggregate: { memorySize: 1024, timeout: Duration.minutes(2) },
  Fire: { memorySize: 1536, timeout: Duration.minutes(2) },
  Deliver: { memorySize: 256, timeout: Duration.seconds(30) },
  Api: { memorySize: 512, timeout: Duration.seconds(29) },
};

function allow(lambda: Lambda, resources: string[], service: string, ...actions: string[]): void {
  if (resources.length === 0) return;
  lambda.addToRolePolicy(new PolicyStatement({ resources, actions: actions.map((action) => `${service}:${action}`) }));
}

/** The stream, the table, the four functions, their queues and the API. */
export class Windrow extends Construct {
  readonly stream: IStream;
  readonly table: ITable;
  readonly ingestToken: ISecret;
  readonly readToken: ISecret;
  readonly url: string;

  constructor(scope: Construct, id: string, props: WindrowProps = {}) {
    super(scope, id);
    const file = props.pipelines ?? ownModule('cdk/default-pipelines');
    const definitions = definitionsOf(loadPipelineFile(file));
    this.stream = props.stream ?? createStream(this, props.shards ?? 1);
    this.table = createTable(this);
    this.ingestToken = createToken(this, 'IngestToken');
    this.readToken = createToken(this, 'ReadToken');
    const timers = createQueue(this, 'Timers', SIZES.Fire.timeout, 5);
    const deliveries = createQueue(this, 'Deliveries', SIZES.Deliver.timeout, DELIVERY_ATTEMPTS);
    const environment = {
      WINDROW_NAME: Stack.of(this).stackName,
      WINDROW_TABLE: this.table.tableName,
      WINDROW_STREAM: this.stream.streamName,
      WINDROW_TIMERS: timers.queueUrl,
      WINDROW_DELIVERIES: deliveries.queueUrl,
      WINDROW_KEEP_RESULTS: String(props.keepResults?.toMilliseconds() ?? DEFAULT_KEEP_RESULTS),
    };
    const create = (name: HandlerName): Lambda => this.#createFunction(name, file, environment);

    const aggregate = create('Aggregate');
    aggregate.addEventSource(
      new KinesisEventSource(this.stream, {
        startingPosition: StartingPosition.TRIM_HORIZON,
        batchSize: 10_000,
        maxBatchingWindow: props.batchingWindow ?? Duration.seconds(5),
        parallelizationFactor: 1,
        onFailure: new S3OnFailureDestination(createFailureBucket(this)),
      }),
    );
    allow(aggregate, [timers.queueArn], 'sqs', 'SendMessage');

    const fire = create('Fire');
    fire.addEventSource(new SqsEventSource(timers, { maxConcurrency: 2 }));
    new Rule(this, 'Sweep', {
      schedule: Schedule.rate(Duration.minutes(1)),
      targets: [new LambdaFunction(fire, { retryAttempts: 0 })],
    });
    allow(fire, [timers.queueArn, deliveries.queueArn], 'sqs', 'SendMessage');

    const deliver = create('Deliver');
    deliver.addEventSource(new SqsEventSource(deliveries, { reportBatchItemFailures: true }));
    allow(deliver, [this.table.tableArn], 'dynamodb', 'BatchWriteItem');
    allow(deliver, this.#sinkStreams(definitions), 'kinesis', 'PutRecords');

    const api = create('Api');
    api.addEnvironment('WINDROW_INGEST_SECRET', this.ingestToken.secretArn);
    api.addEnvironment('WINDROW_READ_SECRET', this.readToken.secretArn);
    allow(api, [this.ingestToken.secretArn, this.readToken.secretArn], 'secretsmanager', 'GetSecretValue');
    allow(api, [deliveries.queueArn], 'sqs', 'SendMessage');
    allow(
      api,
      this.#sinkStreams(definitions.filter(({ output }) => output.kind === 'atOnce')),
      'kinesis',
      'PutRecords',
    );

    for (const each of [aggregate, fire, api])
      allow(each, [this.table.tableArn], 'dynamodb', 'GetItem', 'Query', 'PutItem', 'BatchWriteItem');
    for (const each of [fire, api]) {
      allow(each, [this.stream.streamArn], 'kinesis', 'ListShards', 'PutRecords');
      this.stream.encryptionKey?.grantEncrypt(each);
    }
    this.url = this.#createApi(api);
  }

  #createFunction(name: HandlerName, file: string, environment: Record<string, string>): Lambda {
    const logGroup = new LogGroup(this, `${name}Logs`, { retention: RetentionDays.ONE_MONTH });
    // A role of its own, since the default one may write to every log group.
    const role = new Role(this, `${name}Role`, { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
    logGroup.grantWrite(role);
    // Fire sets its own timers, and Lambda would stop such a chain after 16 hops.
    const recursiveLoop = name === 'Fire' ? RecursiveLoop.ALLOW : undefined;
    const runtime = { runtime: Runtime.NODEJS_24_X, architecture: Architecture.ARM_64, handler: 'index.handler' };
    const props = { ...SIZES[name], ...runtime, logGroup, role, recursiveLoop, environment };
    return withHandlerCode(name, file, (code) => new Lambda(this, name, { ...props, code }));
  }

  #createApi(handler: Lambda): string {
    const defaultIntegration = new HttpLambdaIntegration('Handler', handler);
    const httpApi = new HttpApi(this, 'HttpApi', { defaultIntegration, createDefaultStage: false });
    return new HttpStage(this, 'Stage', { httpApi, autoDeploy: true, throttle: { rateLimit: 500, burstLimit: 1000 } })
      .url;
  }

  #sinkStreams(definitions: readonly Definition[]): string[] {
    const names = new Set(definitions.flatMap(({ sinks }) => sinks.flatMap((sink) => sink.streams ?? [])));
    return [...names].map((resourceName) =>
      Stack.of(this).formatArn({ service: 'kinesis', resource: 'stream', resourceName }),
    );
  }
}
