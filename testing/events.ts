import type { APIGatewayProxyEventV2, KinesisStreamEvent, SQSEvent } from 'aws-lambda';
import type { StreamRecord } from '../functions/stream/stream.ts';

const REGION = 'us-east-1';
const ACCOUNT = '000000000000';

/**
 * What Lambda passes to the aggregate handler for a batch of one shard's records.
 * @example
 * kinesisEvent([{ sequence: '1', arrival: Date.now(), partitionKey: 'sensors', data: Buffer.from('a,1,1700000000') }]);
 */
export const kinesisEvent = (records: readonly StreamRecord[], shard = 'shardId-000000000000'): KinesisStreamEvent => ({
  Records: records.map(({ sequence, arrival, partitionKey, data }) => ({
    awsRegion: REGION,
    eventID: `${shard}:${sequence}`,
    eventName: 'aws:kinesis:record',
    eventSource: 'aws:kinesis',
    eventSourceARN: `arn:aws:kinesis:${REGION}:${ACCOUNT}:stream/windrow`,
    eventVersion: '1.0',
    invokeIdentityArn: `arn:aws:iam::${ACCOUNT}:role/windrow`,
    kinesis: {
      approximateArrivalTimestamp: arrival / 1000,
      data: Buffer.from(data).toString('base64'),
      kinesisSchemaVersion: '1.0',
      partitionKey,
      sequenceNumber: sequence,
    },
  })),
});

/**
 * What Lambda passes to the deliver handler. A message's id is also its receipt handle.
 * @example
 * sqsEvent([{ id: 'first', body: '{}', receives: 2 }]);
 */
export const sqsEvent = (messages: readonly { id: string; body: string; receives?: number }[]): SQSEvent => ({
  Records: messages.map(({ id, body, receives = 1 }) => ({
    messageId: id,
    receiptHandle: id,
    body,
    attributes: {
      ApproximateReceiveCount: String(receives),
      ApproximateFirstReceiveTimestamp: '0',
      SenderId: ACCOUNT,
      SentTimestamp: '0',
    },
    messageAttributes: {},
    md5OfBody: '',
    eventSource: 'aws:sqs',
    eventSourceARN: `arn:aws:sqs:${REGION}:${ACCOUNT}:windrow`,
    awsRegion: REGION,
  })),
});

export interface ApiRequest {
  readonly headers?: Readonly<Record<string, string | undefined>>;
  readonly body?: string | Uint8Array;
}

/**
 * What an HTTP API passes to the API handler. `target` is a path, with its query if any.
 * @example
 * apiEvent('POST', '/events/sensors', { headers: { 'x-windrow-token': 'ingest' }, body: 'a,1,1700000000' });
 */
export function apiEvent(
  method: string,
  target: string,
  { headers = {}, body = '' }: ApiRequest = {},
): APIGatewayProxyEventV2 {
  const [path = '', rawQueryString = ''] = target.split(/\?(.*)/s);
  const http = { method, path, protocol: 'HTTP/1.1', sourceIp: '127.0.0.1', userAgent: '' };
  const names = {
    accountId: ACCOUNT,
    apiId: 'local',
    domainName: 'localhost',
    domainPrefix: 'localhost',
    requestId: '0',
  };
  return {
    version: '2.0',
    routeKey: '$default',
    rawPath: path,
    rawQueryString,
    headers,
    queryStringParameters: Object.fromEntries(new URLSearchParams(rawQueryString)),
    requestContext: { ...names, http, routeKey: '$default', stage: '$default', time: '', timeEpoch: 0 },
    body: Buffer.from(body).toString('base64'),
    isBase64Encoded: true,
  };
}
