import { Duration } from 'aws-cdk-lib';
import { Queue, QueueEncryption } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';

const SECURE_QUEUE = { encryption: QueueEncryption.SQS_MANAGED, enforceSSL: true };

const visibilityFor = (timeout: Duration): Duration => Duration.seconds(6 * timeout.toSeconds());

/** A queue for a function with this timeout, and its dead letters. */
export function createQueue(scope: Construct, id: string, timeout: Duration, maxReceiveCount: number): Queue {
  const queue = new Queue(scope, `${id}DeadLetters`, { ...SECURE_QUEUE, retentionPeriod: Duration.days(14) });
  const visibilityTimeout = visibilityFor(timeout);
  return new Queue(scope, id, { ...SECURE_QUEUE, visibilityTimeout, deadLetterQueue: { queue, maxReceiveCount } });
}

/**
 * Fire calls for a group again until it moves, so no call is needed twice. One whose invocation failed expires before it
 * is visible again, and there are no dead letters.
 */
export const createGroupCalls = (scope: Construct, timeout: Duration): Queue =>
  new Queue(scope, 'GroupCalls', {
    ...SECURE_QUEUE,
    visibilityTimeout: visibilityFor(timeout),
    retentionPeriod: timeout,
  });
