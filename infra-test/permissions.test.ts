import { createHash, randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { SplitShardCommand } from '@aws-sdk/client-kinesis';
import { Template } from 'aws-cdk-lib/assertions';
import { expect, it, onTestFinished } from 'vitest';
import { apiEvent, kinesisEvent, sqsEvent } from 'windrow/testing';
import { XPublisher } from 'zeromq';
import { close, listen } from '../cli/local/servers.ts';
import { startServices } from '../cli/local/services.ts';
import { txLine } from '../test/oracles/tangle.ts';
import { startProcess } from '../test/support/processes.ts';
import { answerAsS3 } from '../test/support/s3-replies.ts';
import { eventually, scratchFolder } from '../test/support/scratch.ts';
import { BRIDGES, stackWith } from './synth.ts';

const SERVICES = {
  DynamoDB_20120810: 'dynamodb',
  Kinesis_20131202: 'kinesis',
  AmazonSQS: 'sqs',
  secretsmanager: 'secretsmanager',
};
/** Nothing listens there, so every send fails and is queued. */
const DEAD = 'http://127.0.0.1:1';
const SECRET_ARN = 'arn:aws:secretsmanager:us-east-1:123456789012:secret:rows-AbC123';
const CONFIG = `${BRIDGES} mqtt: { url: 'mqtt://127.0.0.1', topics: ['a/#'] },
  pipelines: [w.topAddresses, w.motionLamp.with({ orion: '${DEAD}' }),
  w.sensorAverage.with({ window: '1s', outOfOrder: 0, groups: 2 }).to(w.kinesisSink('rows'), w.webhook('${DEAD}', { headers: { key: w.secret('hook') } }),
    w.snsSink('alerts'), w.rabbitMqSink('amqp://user@127.0.0.1:1', { exchange: 'rows', password: w.secret('${SECRET_ARN}') }))]`;

// Emulators do not enforce IAM, so the bundles run behind a proxy that notes each call.
it("every AWS call of each handler and of a bridge is allowed by its role's policy", async () => {
  const { app, stack } = stackWith(CONFIG);
  const { Resources } = Template.fromStack(stack).toJSON();
  const idOf = (pattern: string) =>
    Object.keys(Resources).find((id) => new RegExp(`^Windrow${pattern}[0-9A-F]{8}$`).test(id));
  const services = await startServices(scratchFolder(), 1);
  onTestFinished(services.stop);
  await services.createStream('rows', 1);

  const calls = new Set<string>();
  const deliverPartitions = new Set<string>();
  const objects = new Map();
  const queued = { Deliveries: [], GroupCalls: [] };
  const eventOf = (bodies: string[]) => sqsEvent(bodies.map((body, index) => ({ id: String(index), body })));
  const proxy = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const role = /Credential=(\w+)/.exec(request.headers.authorization)[1];
    if (request.headers.authorization.includes('/s3/')) {
      // Without the right to list, an expired object could not be told from a forbidden one.
      for (const action of request.method === 'PUT' ? ['PutObject'] : ['GetObject', 'ListBucket'])
        calls.add(`${role} s3:${action} ${request.url.split('/')[1]}`);
      return answerAsS3(objects, request, body, response);
    }
    if (!request.headers['x-amz-target']) {
      const form = new URLSearchParams(body.toString());
      calls.add(`${role} sns:${form.get('Action').replace('Batch', '')} ${form.get('TopicArn').split(':').at(-1)}`);
      return response.end('<PublishBatchResponse><PublishBatchResult/></PublishBatchResponse>');
    }
    const input = JSON.parse(body.toString());
    const [prefix, operation] = request.headers['x-amz-target'].split('.');
    const service = SERVICES[prefix];
    const named = input.QueueUrl ?? input.SecretId ?? input.StreamName;
    const resource =
      service === 'dynamodb' ? idOf('Table') : [undefined, 'windrow'].includes(named) ? idOf('Stream') : named;
    calls.add(`${role} ${service}:${operation.replace('MessageBatch', 'Message')} ${resource}`);
    const partition = (input.Key ?? input.Item)?.pk ?? input.ExpressionAttributeValues?.[':pk'];
    if (role === 'DeliverRole' && partition) deliverPartitions.add(partition.S.split('#')[0]);
    const target = { dynamodb: services.dynamoUrl, kinesis: services.kinesisUrl }[service];
    if (target) {
      const reply = await fetch(target, { method: 'POST', headers: request.headers, body });
      return response.writeHead(reply.status).end(await reply.text());
    }
    for (const [queue, bodies] of Object.entries(queued)) {
      if (named === idOf(queue)) bodies.push(...(input.Entries ?? []).map((entry) => entry.MessageBody));
    }
    const Successful = input.Entries?.map(({ Id, MessageBody }) => ({
      Id,
      MD5OfMessageBody: createHash('md5').update(MessageBody).digest('hex'),
    }));
    response.end(JSON.stringify({ Successful, SecretString: 'token' }));
  });
  const endpoint = await listen(proxy);
  onTestFinished(() => close(proxy));
  const envOf = (role: string) => ({
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: role,
    WINDROW_TABLE: 'windrow',
    WINDROW_STREAM: 'windrow',
    WINDROW_TOPIC_PREFIX: 'arn:aws:sns:us-east-1:123456789012:',
  });

  async function invoke(name: string, ...events: object[]) {
    const { Code, Environment } = Resources[idOf(name)].Properties;
    const file = join(app.outdir, `asset.${Code.S3Key.replace('.zip', '')}`, 'index.js');
    const env = Object.fromEntries(
      Object.entries(Environment.Variables).map(([variable, value]) => [variable, value.Ref ?? value]),
    );
    const script = `(async () => { for (const event of ${JSON.stringify(events)}) await require(${JSON.stringify(file)}).handler(event) })()`;
    const { status, stderr } = await startProcess('--eval', [script], { ...env, ...envOf(`${name}Role`) }).ended;
    expect(status, stderr).toBe(0);
  }

  const api = (method: string, path: string, body = '') =>
    apiEvent(method, path, { headers: { 'x-windrow-token': 'token' }, body });
  const motion = '{"id":"Motion:1","type":"Motion","count":1}';
  await invoke(
    'Api',
    api('POST', '/notify', motion),
    api('POST', '/events/sensors', 'a,1,1700000000000\nbad\na,1,1700000005000'),
    api('GET', '/status'),
    api('GET', '/results/motion-lamp'),
  );
  const publisher = new XPublisher({ linger: 0 });
  onTestFinished(() => publisher.close());
  await publisher.bind('tcp://127.0.0.1:*');
  const bridge = startProcess('bridges/main.ts', [], {
    ...envOf('ZmqBridgeTaskTaskRole'),
    WINDROW_ZMQ_ENDPOINTS: publisher.lastEndpoint,
    WINDROW_HEALTH_PORT: '0',
  });
  await publisher.receive();
  await publisher.send(txLine(1, 'A'.repeat(81), Date.now()));
  await eventually(() => expect([...calls].join()).toContain('TaskRole kinesis:PutRecords'));
  await bridge.end('SIGTERM');
  await services.kinesis.send(
    new SplitShardCommand({ StreamName: 'windrow', ShardToSplit: 'shardId-000000000000', NewStartingHashKey: '1000' }),
  );
  await eventually(async () => expect(await services.stream.listShards()).toHaveLength(3));
  const record = {
    sequence: '1',
    arrival: Date.now(),
    partitionKey: 'sensors',
    data: Buffer.from('a,1,1700000009000'),
  };
  const lines = Array.from({ length: 300 }, () => `${randomBytes(40).toString('hex')},1,1700000009000`);
  const manyKeys = { ...record, sequence: '2', data: Buffer.from(lines.join('\n')) };
  await invoke(
    'Aggregate',
    kinesisEvent([record, manyKeys], 'shardId-000000000001'),
    kinesisEvent(
      [record, { ...record, sequence: '2', partitionKey: 'orion', data: Buffer.from(motion.replace(':1', ':2')) }],
      'shardId-000000000002',
    ),
  );
  await invoke('Fire', {});
  await invoke('Api', api('GET', '/open/sensor-average'));
  await invoke('Fire', ...queued.GroupCalls.map((body) => eventOf([body])), {});
  await invoke('Deliver', eventOf(queued.Deliveries));

  const isAllowed = (role: string, action: string, resource: string) =>
    Resources[idOf(`${role}DefaultPolicy`)].Properties.PolicyDocument.Statement.some(
      ({ Effect, Action, Resource }) =>
        Effect === 'Allow' &&
        [Action].flat().includes(action) &&
        new RegExp(`["/:]${resource}(-\\?{6})?"`).test(JSON.stringify(Resource)),
    );
  // All bridges call AWS through the same producer alone.
  const made = [...calls].flatMap((call) => [call, call.replace('Zmq', 'RabbitMq'), call.replace('Zmq', 'Mqtt')]);
  expect(made.filter((call) => !isAllowed(...call.split(' ')))).toEqual([]);
  for (const rare of [
    'AggregateRole kinesis:GetRecords',
    `AggregateRole s3:PutObject ${idOf('LogBucket')}`,
    'FireRole s3:GetObject',
    'ApiRole s3:GetObject',
    'DeliverRole kinesis:PutRecords rows',
    'DeliverRole secretsmanager:GetSecretValue hook',
    `DeliverRole secretsmanager:GetSecretValue ${SECRET_ARN}`,
    'DeliverRole sns:Publish alerts',
    'DeliverRole dynamodb:PutItem',
    `AggregateRole sqs:SendMessage ${idOf('Deliveries')}`,
    'DeliverRole sqs:ChangeMessageVisibility',
    `FireRole sqs:SendMessage ${idOf('Deliveries')}`,
    `FireRole sqs:SendMessage ${idOf('GroupCalls')}`,
    'ApiRole sqs:SendMessage',
  ]) {
    expect(made.join()).toContain(rare);
  }
  expect(isAllowed('ApiRole', 'sns:Publish', 'alerts')).toBe(false);
  expect(isAllowed('ApiRole', 's3:PutObject', idOf('LogBucket'))).toBe(false);
  const { Statement } = Resources[idOf('DeliverRoleDefaultPolicy')].Properties.PolicyDocument;
  expect(Statement.filter(({ Action }) => Action.includes('dynamodb:Query'))).toMatchObject([
    { Condition: { 'ForAllValues:StringLike': { 'dynamodb:LeadingKeys': ['quiet#*'] } } },
  ]);
  expect([...deliverPartitions]).toEqual(['quiet']);
});
