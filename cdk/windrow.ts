import { Annotations, Duration, Stack } from 'aws-cdk-lib';
import { type ITable, Table } from 'aws-cdk-lib/aws-dynamodb';
import type { IVpc } from 'aws-cdk-lib/aws-ec2';
import { Rule, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { type IStream, Stream } from 'aws-cdk-lib/aws-kinesis';
import { Architecture, type CfnFunction, Function as Lambda, RecursiveLoop, Runtime } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Bucket, type IBucket } from 'aws-cdk-lib/aws-s3';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import { Construct } from 'constructs';
import { type HandlerName, sizeOf } from '../config/function-sizes.ts';
import { loadConfig } from '../config/load.ts';
import type { WindrowConfig } from '../functions/config.ts';
import { definitionsOf } from '../functions/engine/builder/pipeline.ts';
import { type Definition, stagesOf } from '../functions/engine/definition.ts';
import { operatorOf } from '../functions/engine/operators/index.ts';
import { toMillis } from '../functions/engine/time/duration.ts';
import { DELIVERY_ATTEMPTS } from '../functions/handlers/deliver/enqueue.ts';
import { allow } from './allow.ts';
import { createApi, createToken } from './api.ts';
import { createBridges } from './config-bridges.ts';
import { withHandlerCode } from './handler-code.ts';
import { Monitoring } from './monitoring.ts';
import { createCluster } from './network.ts';
import { createGroupCalls, createQueue } from './queues.ts';
import { allowSinks } from './sink-grants.ts';
import { createLogBucket, createStream, createTable, KEPT } from './storage.ts';
import { readStream } from './stream-reading.ts';

export interface WindrowProps {
  /** The path of the config file. It is bundled into the functions, with the pipelines that it imports. */
  readonly config: string;
  /** @default the one that the config names, or else a new stream */
  readonly stream?: IStream | undefined;
  /**
   * How long an existing stream keeps records, so that a failing batch is saved in time.
   * @default the config's; else the stream's own, if this app defines it; else a day, with a warning
   */
  readonly streamRetention?: Duration | undefined;
  /** A table that an earlier stack has left. @default the one that the config names, or else a new table */
  readonly table?: ITable | undefined;
  /** The bucket that was left with `table`, or several. The rest of its log is read from there. @default the config's */
  readonly bucket?: IBucket | readonly IBucket[] | undefined;
  /** Where the bridges run. @default a new VPC, if the config has a bridge */
  readonly vpc?: IVpc | undefined;
  /** @default the config's */
  readonly api?: 'http' | 'rest' | undefined;
}

/** The highest that an event source mapping takes. */
const MOST_CONCURRENCY = 1000;

const timeoutOf = (name: HandlerName): Duration => Duration.seconds(sizeOf(name).seconds);

function idleOf(definition: Definition): number {
  const { timing } = operatorOf(definition);
  return timing?.time === 'event' ? timing.idle : 0;
}

/**
 * The stream, the table, its bucket, the four functions, their queues, the API, the alarms, and the config's bridges.
 * @example
 * new Windrow(new Stack(new App(), 'Analytics'), 'Windrow', { config: 'windrow.config.ts' });
 */
export class Windrow extends Construct {
  readonly stream: IStream;
  readonly table: ITable;
  /** Where this stack writes the large parts of the log. */
  readonly bucket: IBucket;
  readonly ingestToken: ISecret;
  readonly readToken: ISecret;
  readonly url: string;
  readonly alarmTopic: ITopic;

  constructor(scope: Construct, id: string, props: WindrowProps) {
    super(scope, id);
    const file = props.config;
    const config = loadConfig(file);
    const definitions = definitionsOf(config.pipelines);
    this.stream = props.stream ?? this.#streamOf(config);
    if (config.shards !== undefined && (props.stream || config.stream)) {
      Annotations.of(this).addWarningV2(
        'windrow:shards',
        'shards has no effect on an existing stream. Take it out, and use aws kinesis update-shard-count.',
      );
    }
    if (config.natGateway && props.vpc) {
      Annotations.of(this).addWarningV2(
        'windrow:natGateway',
        'natGateway has no effect on an existing vpc. Take it out: bridges use the private subnets that it has, if any.',
      );
    }
    this.table =
      props.table ?? (config.table ? Table.fromTableName(this, 'AttachedTable', config.table) : createTable(this));
    this.bucket = createLogBucket(this);
    this.ingestToken = createToken(this, 'IngestToken');
    this.readToken = createToken(this, 'ReadToken');
    const timers = createQueue(this, 'Timers', timeoutOf('Fire'), 5);
    const deliveries = createQueue(this, 'Deliveries', timeoutOf('Deliver'), DELIVERY_ATTEMPTS);
    const environment = {
      WINDROW_NAME: `${Stack.of(this).stackName}-${id}`,
      WINDROW_TABLE: this.table.tableName,
      WINDROW_STREAM: this.stream.streamName,
      WINDROW_TIMERS: timers.queueUrl,
      WINDROW_DELIVERIES: deliveries.queueUrl,
    };
    const create = (name: HandlerName): Lambda => this.#createFunction(name, file, config, environment);

    const aggregate = create('Aggregate');
    allow(aggregate, [timers.queueArn], 'sqs', 'SendMessage');

    const fire = create('Fire');
    fire.addEventSource(new SqsEventSource(timers, { maxConcurrency: 2 }));
    new Rule(this, 'Sweep', {
      schedule: Schedule.rate(Duration.minutes(1)),
      targets: [new LambdaFunction(fire, { retryAttempts: 0 })],
    });
    allow(fire, [timers.queueArn, deliveries.queueArn], 'sqs', 'SendMessage');
    this.#runGroupsSideBySide(fire, definitions.flatMap(stagesOf));
    // Fire is updated first, so that the dropState of the last deployment does not meet the states of this one.
    (aggregate.node.defaultChild as CfnFunction).addResourceDependency(fire.node.defaultChild as CfnFunction);

    const batchingWindow = toMillis(config.batchingWindow ?? '5s', 'batchingWindow');
    const stated = props.streamRetention?.toMilliseconds() ?? config.streamRetention;
    const retention = stated === undefined ? undefined : toMillis(stated, 'streamRetention');
    const batchFailed = readStream(this, { stream: this.stream, retention, batchingWindow, aggregate, fire });
    // To tell whether the table's records are this stream's.
    allow(fire, [this.stream.streamArn], 'kinesis', 'DescribeStreamSummary', 'GetShardIterator');

    const deliver = create('Deliver');
    deliver.addEventSource(new SqsEventSource(deliveries, { reportBatchItemFailures: true }));
    allow(deliver, [this.table.tableArn], 'dynamodb', 'BatchWriteItem');

    const api = create('Api');
    api.addEnvironment('WINDROW_INGEST_SECRET', this.ingestToken.secretArn);
    api.addEnvironment('WINDROW_READ_SECRET', this.readToken.secretArn);
    allow(api, [this.ingestToken.secretArn, this.readToken.secretArn], 'secretsmanager', 'GetSecretValue');
    allowSinks({ aggregate, deliver, api }, { deliveries, table: this.table }, definitions);

    for (const each of [aggregate, fire, api])
      allow(each, [this.table.tableArn], 'dynamodb', 'GetItem', 'Query', 'PutItem', 'BatchWriteItem');
    this.#shareLog([aggregate, fire], [api], [props.bucket ?? this.#earlierBucketsOf(config)].flat());
    for (const each of [aggregate, fire, deliver, api]) this.table.encryptionKey?.grantDecrypt(each);
    for (const each of [fire, api]) {
      allow(each, [this.stream.streamArn], 'kinesis', 'ListShards', 'PutRecords');
      this.stream.encryptionKey?.grantEncrypt(each);
    }
    const { gateway, url } = createApi(this, api, props.api ?? config.api ?? 'http');
    this.url = url;
    this.alarmTopic = new Monitoring(this, 'Monitoring', {
      service: environment.WINDROW_NAME,
      functions: { aggregate, fire, deliver, api },
      queues: [timers, deliveries],
      stream: this.stream,
      gateway,
      batchFailed,
      batchingWindow,
      longestIdle: Math.max(0, ...definitions.flatMap(stagesOf).map(idleOf)),
      email: config.alarmEmail,
    }).topic;
    const bridged = { stream: this.stream, alarmTopic: this.alarmTopic };
    createBridges(this, config, bridged, () => createCluster(this, props.vpc, config.natGateway));
  }

  #streamOf({ stream, shards = 1 }: WindrowConfig): IStream {
    if (stream === undefined) return createStream(this, shards);
    const arn = Stack.of(this).formatArn({ service: 'kinesis', resource: 'stream', resourceName: stream });
    return Stream.fromStreamArn(this, 'AttachedStream', arn);
  }

  #earlierBucketsOf({ bucket = [] }: WindrowConfig): IBucket[] {
    return [bucket].flat().map((name, index) => Bucket.fromBucketName(this, `EarlierBucket${index}`, name));
  }

  /**
   * Only the stack's own bucket is written to. So its rule of expiry always holds, and a stack that began without naming
   * an earlier bucket is mended by naming it.
   */
  #shareLog(writers: readonly Lambda[], readers: readonly Lambda[], earlier: readonly IBucket[]): void {
    const buckets = [this.bucket, ...earlier];
    const [wholes, objects] = [buckets.map((each) => each.bucketArn), buckets.map((each) => each.arnForObjects('*'))];
    for (const each of writers) allow(each, [this.bucket.arnForObjects('*')], 's3', 'PutObject');
    for (const each of [...writers, ...readers]) {
      each.addEnvironment('WINDROW_BUCKET', this.bucket.bucketName);
      allow(each, objects, 's3', 'GetObject');
      // Nothing is listed, but without this S3 answers for an expired object as for a forbidden one.
      allow(each, wholes, 's3', 'ListBucket');
    }
  }

  #runGroupsSideBySide(fire: Lambda, definitions: readonly Definition[]): void {
    const counts = definitions.map((definition) => operatorOf(definition).groups).filter((count) => count > 1);
    if (counts.length === 0) return;
    const calls = createGroupCalls(this, timeoutOf('Fire'));
    // While a pipeline regroups, its keys are cut at both the old and the new groups' edges.
    const maxConcurrency = Math.min(MOST_CONCURRENCY, 2 * counts.reduce((sum, count) => sum + count));
    fire.addEventSource(new SqsEventSource(calls, { batchSize: 1, maxConcurrency }));
    fire.addEnvironment('WINDROW_GROUP_CALLS', calls.queueUrl);
    allow(fire, [calls.queueArn], 'sqs', 'SendMessage');
  }

  #createFunction(
    name: HandlerName,
    file: string,
    { memory, pipelines }: WindrowConfig,
    environment: Record<string, string>,
  ): Lambda {
    const logGroup = new LogGroup(this, `${name}Logs`, { retention: RetentionDays.ONE_MONTH, removalPolicy: KEPT });
    // A role of its own, since the default one may write to every log group.
    const role = new Role(this, `${name}Role`, { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
    logGroup.grantWrite(role);
    // Fire sends its own wake-ups, and Lambda would stop such a chain after 16 hops.
    const recursiveLoop = name === 'Fire' ? RecursiveLoop.ALLOW : undefined;
    const runtime = { runtime: Runtime.NODEJS_24_X, architecture: Architecture.ARM_64, handler: 'index.handler' };
    const size = { memorySize: sizeOf(name, memory).megabytes, timeout: timeoutOf(name) };
    const props = { ...size, ...runtime, logGroup, role, recursiveLoop, environment };
    const hasTopics = pipelines.some(({ definition }) => definition.sinks.some((sink) => sink.topics?.length));
    return withHandlerCode(name, file, hasTopics, (code) => new Lambda(this, name, { ...props, code }));
  }
}
