import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import { AttributeType, BillingMode, Table } from 'aws-cdk-lib/aws-dynamodb';
import { Stream, StreamEncryption, StreamMode } from 'aws-cdk-lib/aws-kinesis';
import { BlockPublicAccess, Bucket, BucketEncryption, type CfnBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import { DAY } from '../functions/engine/time/duration.ts';
import { LOG_RETENTION } from '../functions/state/commit-log.ts';
import { TABLE_SCHEMA } from '../functions/state/table.ts';

/** Outlives the stack, unless the deployment that made it failed: it then holds nothing, and would be billed unnoticed. */
export const KEPT = RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE;

export const createTable = (scope: Construct): Table =>
  new Table(scope, 'Table', {
    partitionKey: { name: TABLE_SCHEMA.partitionKey, type: AttributeType.STRING },
    sortKey: { name: TABLE_SCHEMA.sortKey, type: AttributeType.STRING },
    timeToLiveAttribute: TABLE_SCHEMA.timeToLive,
    billingMode: BillingMode.PAY_PER_REQUEST,
    pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
    removalPolicy: KEPT,
  });

export const createStream = (scope: Construct, shardCount: number): Stream =>
  new Stream(scope, 'Stream', {
    streamMode: StreamMode.PROVISIONED,
    shardCount,
    encryption: StreamEncryption.MANAGED,
    removalPolicy: KEPT,
  });

const SECURE_BUCKET = {
  encryption: BucketEncryption.S3_MANAGED,
  blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
  enforceSSL: true,
  removalPolicy: KEPT,
};

/** Holds the large parts of the log. An object is written before the item that names it, so it gets a day more. */
export const createLogBucket = (scope: Construct): Bucket =>
  new Bucket(scope, 'LogBucket', {
    ...SECURE_BUCKET,
    lifecycleRules: [{ expiration: Duration.days(LOG_RETENTION / DAY + 1) }],
  });

/** Holds batches that Lambda gave up on. No other failure destination keeps the records themselves. */
export function createFailureBucket(scope: Construct): Bucket {
  const bucket = new Bucket(scope, 'FailedBatches', SECURE_BUCKET);
  // The construct's own switch for this would add a function to the stack.
  (bucket.node.defaultChild as CfnBucket).notificationConfiguration = {
    eventBridgeConfiguration: { eventBridgeEnabled: true },
  };
  return bucket;
}
