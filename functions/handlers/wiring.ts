import { S3Objects } from '../aws/s3-objects.ts';
import { createSecretReader } from '../aws/secrets.ts';
import { connect } from '../aws/services.ts';
import { createNoticePublisher } from '../aws/sns-topics.ts';
import type { WindrowConfig } from '../config.ts';
import type { ObjectStore } from '../state/table.ts';
import { systemClock } from '../stream/clock.ts';
import type { ApiDependencies } from './api/handler.ts';
import { configured, type Dependencies } from './dependencies.ts';

function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`The environment variable ${name} is not set`);
  return value;
}

/** The handlers' dependencies in Lambda. */
export function wire(config: WindrowConfig, objects?: ObjectStore): Dependencies & ApiDependencies {
  const aws = connect(setting('WINDROW_NAME'));
  const readSecret = createSecretReader();
  const groupCalls = process.env.WINDROW_GROUP_CALLS;
  return {
    ...configured(config),
    readSecret,
    async tokens() {
      const [ingest, read] = await Promise.all([
        readSecret(setting('WINDROW_INGEST_SECRET')),
        readSecret(setting('WINDROW_READ_SECRET')),
      ]);
      return { ingest, read };
    },
    table: aws.table(setting('WINDROW_TABLE'), objects),
    stream: aws.stream(setting('WINDROW_STREAM')),
    openStream: aws.stream,
    timers: aws.queue(setting('WINDROW_TIMERS')),
    groupCalls: groupCalls ? aws.queue(groupCalls) : undefined,
    deliveries: aws.queue(setting('WINDROW_DELIVERIES')),
    clock: systemClock,
    telemetry: aws.telemetry,
  };
}

/** Apart from `wire`, so that deliver, which never reads the log, does not bundle that client. */
export function wireObjects(): ObjectStore | undefined {
  const bucket = process.env.WINDROW_BUCKET;
  return bucket ? new S3Objects(bucket) : undefined;
}

/** Apart from `wire`, so that only a stack with an SNS sink bundles that client. */
export const wireSns = (): Pick<ApiDependencies, 'publishNotices'> => ({
  publishNotices: createNoticePublisher(process.env.WINDROW_TOPIC_PREFIX ?? ''),
});
