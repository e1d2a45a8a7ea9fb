import { Stack } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';
import { Cluster } from 'aws-cdk-lib/aws-ecs';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { beforeAll, describe, expect, it } from 'vitest';
import { MqttBridge, RabbitMqBridge, ZmqBridge } from 'windrow/cdk';
import { readEnvironment } from '../bridges/environment.ts';
import { secretNamed } from '../cdk/bridge-secrets.ts';
import { newApp, reuseBundles, stackWith } from './synth.ts';

reuseBundles();

const ARN = 'arn:aws:secretsmanager:eu-west-1:111122223333:secret:my-secret-Ab12Cd';
const ZMQ = { endpoints: ['tcp://[::1]:5556'], topics: ['tx', 'sn'], pull: false, bufferBytes: 1000 };
const RABBITMQ = {
  url: 'amqps://user@127.0.0.1',
  queue: 'readings',
  queueArguments: { 'x-queue-type': 'stream' },
  exchange: 'amq.topic',
  routingKeys: ['a.*', 'b.#'],
  copies: 'id',
};
const MQTT = {
  url: 'mqtts://user@127.0.0.1',
  topics: ['a/+', 'b/#'],
  source: 'orion',
  clientId: 'plant',
  prefetch: 100,
  copies: 'topic-and-body',
  ca: 'two\nlines',
  cert: 'PEM',
};

describe("a config's bridges", () => {
  let template: Template;
  beforeAll(() => {
    const config = {
      zmq: ZMQ,
      rabbitmq: { ...RABBITMQ, passwordSecret: ARN },
      mqtt: { ...MQTT, passwordSecret: 'broker/password', keySecret: ARN },
    };
    template = Template.fromStack(stackWith(JSON.stringify(config).slice(1, -1)).stack);
  });
  const partOf = (bridge: string, type: string) =>
    Object.entries(template.findResources(`AWS::${type}`))
      .filter(([id]) => id.includes(bridge))
      .map(([, resource]) => resource.Properties);
  const containerOf = (bridge: string) => partOf(bridge, 'ECS::TaskDefinition')[0].ContainerDefinitions[0];

  it.each([
    ['ZmqBridge', { zmq: ZMQ }],
    ['RabbitMqBridge', { rabbitmq: RABBITMQ }],
    ['MqttBridge', { mqtt: MQTT }],
  ])("give %s's process every option as it was written", (bridge, bridges) => {
    const variables = Object.fromEntries(containerOf(bridge).Environment.map(({ Name, Value }) => [Name, Value]));
    expect(readEnvironment({ ...variables, WINDROW_STREAM: 'stream' }).bridges).toEqual(bridges);
  });

  it('get their secrets by name or whole ARN, and may read no others', () => {
    expect(containerOf('RabbitMqBridge').Secrets).toEqual([{ Name: 'WINDROW_AMQP_PASSWORD', ValueFrom: ARN }]);
    const [password, key] = containerOf('MqttBridge').Secrets;
    expect(key).toEqual({ Name: 'WINDROW_MQTT_KEY', ValueFrom: ARN });
    expect(JSON.stringify(password)).toMatch(/WINDROW_MQTT_PASSWORD.*:secret:broker\/password"/);
    const readable = partOf('MqttBridge', 'IAM::Policy')
      .flatMap((policy) => policy.PolicyDocument.Statement)
      .filter(({ Action }) => Action.includes('secretsmanager:GetSecretValue'))
      .flatMap(({ Resource }) => JSON.stringify(Resource).match(/:secret:[^"]*/g));
    expect(readable.sort()).toEqual([':secret:broker/password-??????', ':secret:my-secret-Ab12Cd']);
  });

  it('never run two MQTT tasks at once, and leave the others no pause', () => {
    expect(partOf('MqttBridge', 'ECS::Service')).toMatchObject([
      {
        AvailabilityZoneRebalancing: 'DISABLED',
        DeploymentConfiguration: { MinimumHealthyPercent: 0, MaximumPercent: 100 },
      },
    ]);
    template.resourcePropertiesCountIs(
      'AWS::ECS::Service',
      { DeploymentConfiguration: Match.objectLike({ MinimumHealthyPercent: 100 }) },
      2,
    );
  });

  it.each(['ZmqBridge', 'RabbitMqBridge', 'MqttBridge'])(
    'tell the topic of a single loss in the log of %s',
    (bridge) => {
      const filter = partOf(bridge, 'Logs::MetricFilter').find(
        ({ FilterPattern }) => FilterPattern === '{ $.losses > 0 }',
      );
      const [{ MetricName, MetricValue }] = filter.MetricTransformations;
      expect(MetricValue).toBe('$.losses');
      expect(partOf(`${bridge}Dropped`, 'CloudWatch::Alarm')).toMatchObject([
        {
          MetricName,
          Statistic: 'Sum',
          Threshold: 1,
          ComparisonOperator: 'GreaterThanOrEqualToThreshold',
          TreatMissingData: 'notBreaching',
          AlarmActions: [{ Ref: expect.stringMatching(/Topic/) }],
        },
      ]);
    },
  );
});

describe('a bridge construct', () => {
  const stack = new Stack(newApp(), 'Own');
  const shared = { stream: new Stream(stack, 'Stream'), cluster: new Cluster(stack, 'Cluster') };
  const misread = Secret.fromSecretNameV2(stack, 'Misread', 'my-secret');
  const password = new Secret(stack, 'Owned', { secretName: 'my-secret' });
  const mqtt = { url: 'mqtts://user@127.0.0.1', topics: ['a'] };

  it.each([
    [RabbitMqBridge, { ...RABBITMQ, password: misread }, /"my-secret" by name.*whole ARN/],
    [RabbitMqBridge, { ...RABBITMQ, password, exchange: undefined }, /name its exchange/],
    [MqttBridge, { ...mqtt, password: misread }, /"my-secret" by name.*whole ARN/],
    [MqttBridge, { ...mqtt, url: 'mqtt://a:hunter2@127.0.0.1' }, /^(?!.*hunter2).*holds a password/],
    [MqttBridge, { ...mqtt, password: 'hunter2' }, /^(?!.*hunter2).*must be a secret/],
    [MqttBridge, { ...mqtt, cert: 'PEM' }, /go together/],
    [MqttBridge, { ...mqtt, topics: ['a/#', 'a/b'] }, /count twice/],
    [MqttBridge, { ...mqtt, topics: ['a,b'] }, /comma/],
    [MqttBridge, { ...mqtt, clientID: 'a' }, /"clientID".*clientId/],
    [ZmqBridge, { ...ZMQ, pull: true, topics: ['tx'] }, /cannot choose topics/],
    [ZmqBridge, { ...ZMQ, bind: true }, /no inbound port/],
  ])('refuses what could not work: %#', (Bridge, props, message) => {
    expect(() => new Bridge(stack, 'Refused', { ...shared, ...props })).toThrow(message);
  });

  it('takes a secret of any name whose ARN it knows', () => {
    expect(new MqttBridge(stack, 'Taken', { ...shared, ...mqtt, password }).service).toBeDefined();
  });

  it.each(['arn:aws:secretsmanager:eu-west-1:111122223333:secret:broker', 'hunter2!'])(
    'is not given %s for a secret',
    (given) => {
      expect(() => secretNamed(stack, 'Password', given)).toThrow(/^(?!.*hunter2).*whole ARN/);
    },
  );
});
