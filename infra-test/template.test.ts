import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Duration, Stack } from 'aws-cdk-lib';
import { Annotations, Match, Template } from 'aws-cdk-lib/assertions';
import { Table } from 'aws-cdk-lib/aws-dynamodb';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Code, Function as Lambda, Runtime } from 'aws-cdk-lib/aws-lambda';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { describe, expect, it } from 'vitest';
import { userReport } from 'windrow';
import { Windrow } from 'windrow/cdk';
import { readStream } from '../cdk/stream-reading.ts';
import { loadConfig } from '../config/load.ts';
import { stateIdOf } from '../functions/engine/identity.ts';
import { DAY } from '../functions/engine/time/duration.ts';
import { startProcess } from '../test/support/processes.ts';
import { BRIDGES, configFile, GROUPS, newApp, reuseBundles, stackWith } from './synth.ts';

reuseBundles();

const { app, stack } = stackWith('');
const { outdir } = app;
const template = Template.fromStack(stack);
const functions = Object.entries(template.findResources('AWS::Lambda::Function'));
const bucketNamed = (name: string) =>
  Object.entries(template.findResources('AWS::S3::Bucket')).find(([id]) => id.includes(name));

describe('the Windrow construct', () => {
  it('keeps the table, with recovery and TTL', () => {
    template.hasResource('AWS::DynamoDB::Table', {
      DeletionPolicy: 'RetainExceptOnCreate',
      UpdateReplacePolicy: 'Retain',
      Properties: Match.objectLike({
        TimeToLiveSpecification: { AttributeName: 'ttl', Enabled: true },
        PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
      }),
    });
  });

  it("keeps the log's bucket, whose objects expire a day after the log, and tell fire of nothing", () => {
    const [id, { DeletionPolicy, Properties }] = bucketNamed('LogBucket');
    expect(DeletionPolicy).toBe('RetainExceptOnCreate');
    expect(Properties.LifecycleConfiguration.Rules).toEqual([{ ExpirationInDays: 8, Status: 'Enabled' }]);
    expect(Properties.NotificationConfiguration).toBeUndefined();
    template.hasOutput('BucketName', { Value: { Ref: id } });
  });

  it('makes no network without a bridge, and sends every alarm to the topic', () => {
    template.resourceCountIs('AWS::EC2::VPC', 0);
    template.resourceCountIs('AWS::CloudWatch::Alarm', 12);
    template.allResourcesProperties('AWS::CloudWatch::Alarm', { AlarmActions: [Match.anyValue()] });
  });

  it('reads each shard in order from its start, and gives up on a batch half an hour before the stream would', () => {
    template.hasResourceProperties('AWS::Lambda::EventSourceMapping', {
      StartingPosition: 'TRIM_HORIZON',
      ParallelizationFactor: 1,
      MaximumRecordAgeInSeconds: 23.5 * 3600,
      MaximumRetryAttempts: Match.absent(),
      DestinationConfig: { OnFailure: Match.anyValue() },
    });
  });

  it('tells fire of each object in the failure bucket', () => {
    const [bucket, { Properties }] = bucketNamed('FailedBatches');
    expect(Properties.NotificationConfiguration).toEqual({ EventBridgeConfiguration: { EventBridgeEnabled: true } });
    template.hasResourceProperties('AWS::Events::Rule', {
      EventPattern: {
        source: ['aws.s3'],
        'detail-type': ['Object Created'],
        detail: { bucket: { name: [{ Ref: bucket }] } },
      },
      Targets: [Match.objectLike({ Arn: { 'Fn::GetAtt': [Match.stringLikeRegexp('^WindrowFire'), 'Arn'] } })],
    });
  });

  it('runs four functions on Node 24 and arm64, and lets fire alone recurse', () => {
    template.resourcePropertiesCountIs('AWS::Lambda::Function', { Runtime: 'nodejs24.x', Architectures: ['arm64'] }, 4);
    const recursing = functions.filter(([, { Properties }]) => Properties.RecursiveLoop === 'Allow');
    expect(recursing.map(([id]) => id)).toEqual([expect.stringMatching(/^WindrowFire/)]);
  });

  it('bundles handlers that load by themselves, with neither CDK nor an emulator', async () => {
    for (const [id, { Properties }] of functions) {
      const file = join(outdir, `asset.${Properties.Code.S3Key.replace('.zip', '')}`, 'index.js');
      expect(readFileSync(file, 'utf8')).not.toMatch(/aws-cdk-lib|kinesalite|dynalite/);
      expect(readFileSync(file, 'utf8').includes('GetObjectCommand'), id).toBe(!id.includes('Deliver'));
      const env = Object.fromEntries(Object.keys(Properties.Environment.Variables).map((name) => [name, '1']));
      const { stdout } = await startProcess('--print', [`typeof require(${JSON.stringify(file)}).handler`], env).ended;
      expect(stdout).toBe('function\n');
    }
  });
});

describe('a stack with groups and memory of its own', () => {
  const grouped = Template.fromStack(stackWith(`${GROUPS} memory: { fire: 4096, deliver: 128 }`).stack);
  const named = (name: string) =>
    Object.entries(grouped.findResources('AWS::Lambda::Function')).find(([id]) => id.startsWith(`Windrow${name}`));

  it('adds only a queue that runs fire for one call at a time, twice for every group', () => {
    const { Resources: before } = template.toJSON();
    const added = Object.entries(grouped.toJSON().Resources).filter(([id]) => !(id in before));
    expect(added.map(([, { Type }]) => Type).sort()).toEqual([
      'AWS::Lambda::EventSourceMapping',
      'AWS::SQS::Queue',
      'AWS::SQS::QueuePolicy',
    ]);
    const [id, { Properties: queue }] = added.find(([, { Type }]) => Type === 'AWS::SQS::Queue');
    expect(queue.MessageRetentionPeriod).toBeLessThan(queue.VisibilityTimeout);
    grouped.hasResourceProperties('AWS::Lambda::EventSourceMapping', {
      EventSourceArn: { 'Fn::GetAtt': [id, 'Arn'] },
      FunctionName: { Ref: named('Fire')[0] },
      BatchSize: 1,
      ScalingConfig: { MaximumConcurrency: 14 },
    });
    // Without this, the groups would take turns in one invocation, and give the same rows.
    expect(named('Fire')[1].Properties.Environment.Variables.WINDROW_GROUP_CALLS).toEqual({ Ref: id });
    const policies = Object.entries(grouped.findResources('AWS::IAM::Policy'));
    const allowed = policies.filter(([, policy]) => JSON.stringify(policy).includes(id));
    expect(allowed.map(([name]) => name)).toEqual([expect.stringMatching(/^WindrowFireRole/)]);
  });

  it('gives each function the memory that the config names, or else its own', () => {
    const sizes = ['Aggregate', 'Fire', 'Deliver', 'Api'].map((name) => named(name)[1].Properties.MemorySize);
    expect(sizes).toEqual([1024, 4096, 128, 512]);
  });

  it('updates fire before aggregate', () => {
    expect(named('Aggregate')[1].DependsOn).toContain(named('Fire')[0]);
  });
});

describe('bridges', () => {
  it.each([
    ['', 0, 'ENABLED'],
    ['natGateway: true', 1, 'DISABLED'],
  ])('with "%s" have %i NAT gateways, and no inbound port', (fields, gateways, AssignPublicIp) => {
    const bridged = Template.fromStack(stackWith(BRIDGES + fields).stack);
    bridged.resourceCountIs('AWS::EC2::NatGateway', gateways);
    bridged.hasResource('AWS::ECS::Cluster', {
      DependsOn: Match.arrayWith([Match.stringLikeRegexp(`${gateways ? 'Private' : 'Public'}Subnet2DefaultRoute`)]),
    });
    // Such a resource would outlive a first deployment that failed.
    expect(Object.values(bridged.toJSON().Resources).filter((each) => each.DeletionPolicy === 'Retain')).toEqual([]);
    bridged.resourcePropertiesCountIs(
      'AWS::ECS::Service',
      { NetworkConfiguration: { AwsvpcConfiguration: Match.objectLike({ AssignPublicIp }) } },
      2,
    );
    bridged.allResourcesProperties('AWS::EC2::SecurityGroup', { SecurityGroupIngress: Match.absent() });
    bridged.hasResourceProperties('AWS::ECS::TaskDefinition', {
      ContainerDefinitions: [Match.objectLike({ Secrets: [Match.objectLike({ Name: 'WINDROW_AMQP_PASSWORD' })] })],
    });
  });

  it('use an existing stream and VPC', () => {
    const own = new Stack(newApp(), 'Own');
    new Windrow(own, 'Windrow', {
      config: configFile(BRIDGES),
      stream: new Stream(own, 'Stream'),
      vpc: new Vpc(own, 'Vpc'),
    });
    for (const type of ['AWS::Kinesis::Stream', 'AWS::EC2::VPC']) Template.fromStack(own).resourceCountIs(type, 1);
  });
});

describe('an existing stream and table', () => {
  const ARN = 'arn:aws:kinesis:us-east-1:000000000000:stream/own';
  const imported = (scope: Stack) => Stream.fromStreamArn(scope, 'Stream', ARN);
  const keeping = (days: number) => (scope: Stack) =>
    new Stream(scope, 'Stream', { retentionPeriod: Duration.days(days) });

  it.each([
    ['of three days', keeping(3), undefined, 71.5 * 3600, undefined, 0],
    ['that is said to keep a week', imported, 7 * DAY, 167.5 * 3600, undefined, 0],
    ['of unknown retention', imported, undefined, 23.5 * 3600, undefined, 1],
    // Twenty attempts an hour, for all but half an hour.
    ['of ten days', keeping(10), undefined, undefined, 4790, 0],
  ])('a stream %s gets its own limit', (_, streamIn, retention, age, retries, warnings) => {
    const own = new Stack(newApp(), 'Own');
    const aggregate = new Lambda(own, 'Any', {
      runtime: Runtime.NODEJS_24_X,
      handler: 'any',
      code: Code.fromInline(';'),
    });
    readStream(own, { stream: streamIn(own), retention, batchingWindow: 0, aggregate, fire: aggregate });
    Template.fromStack(own).hasResourceProperties('AWS::Lambda::EventSourceMapping', {
      StartingPosition: 'TRIM_HORIZON',
      MaximumRecordAgeInSeconds: age ?? Match.absent(),
      MaximumRetryAttempts: retries ?? Match.absent(),
    });
    expect(Annotations.fromStack(own).findWarning('*', Match.stringLikeRegexp('streamRetention'))).toHaveLength(
      warnings,
    );
  });

  it('a retention that the stream is known not to have is refused', () => {
    expect(() => stackWith("streamRetention: '7d'")).toThrow(/streamRetention is 7d, but this stream keeps 1d/);
  });

  it.each([
    ["shards: 4, stream: 'old-stream', streamRetention: '1d'", 1],
    ['shards: 4', 0],
  ])('with %s, there are %i warnings that shards has no effect', (fields, warnings) => {
    const found = Annotations.fromStack(stackWith(fields).stack).findWarning('*', Match.stringLikeRegexp('no effect'));
    expect(found).toHaveLength(warnings);
  });

  it('are attached by their names in the config', () => {
    const attached = Template.fromStack(
      stackWith("table: 'old-table', bucket: ['old-bucket', 'older'], stream: 'old-stream', streamRetention: '2d'")
        .stack,
    );
    for (const type of ['AWS::Kinesis::Stream', 'AWS::DynamoDB::Table']) attached.resourceCountIs(type, 0);
    const Variables = Match.objectLike({ WINDROW_TABLE: 'old-table', WINDROW_STREAM: 'old-stream' });
    attached.resourcePropertiesCountIs('AWS::Lambda::Function', { Environment: { Variables } }, 4);
    const policies = Object.values(attached.findResources('AWS::IAM::Policy')).map((each) => JSON.stringify(each));
    expect(policies.filter((policy) => policy.includes(':table/old-table"'))).toHaveLength(4);
    for (const name of ['old-bucket', 'older']) {
      const actions = Object.values(attached.findResources('AWS::IAM::Policy'))
        .flatMap(({ Properties }) => Properties.PolicyDocument.Statement)
        .flatMap(({ Action, Resource }) => (JSON.stringify(Resource).includes(`:s3:::${name}`) ? Action : []));
      expect(actions).toEqual(Array(3).fill(['s3:GetObject', 's3:ListBucket']).flat());
    }
    attached.hasResourceProperties('AWS::Lambda::EventSourceMapping', { MaximumRecordAgeInSeconds: 47.5 * 3600 });
  });

  it("the construct's props win over the config, and a table's key may be used", () => {
    const own = new Stack(newApp(), 'Own');
    const table = Table.fromTableAttributes(own, 'Table', { tableName: 'given', encryptionKey: new Key(own, 'Key') });
    new Windrow(own, 'Windrow', {
      config: configFile("table: 'named', bucket: 'named', streamRetention: '2d'"),
      table,
      bucket: Bucket.fromBucketName(own, 'Bucket', 'given'),
      stream: imported(own),
      streamRetention: Duration.days(3),
    });
    const given = Template.fromStack(own);
    expect(new Set(JSON.stringify(given).match(/:s3:::\w+/g))).toEqual(new Set([':s3:::given']));
    given.hasResourceProperties('AWS::Lambda::EventSourceMapping', { MaximumRecordAgeInSeconds: 71.5 * 3600 });
    const Variables = Match.objectLike({ WINDROW_TABLE: 'given', WINDROW_STREAM: 'own' });
    given.resourcePropertiesCountIs('AWS::Lambda::Function', { Environment: { Variables } }, 4);
    const Statement = Match.arrayWith([Match.objectLike({ Action: 'kms:Decrypt' })]);
    given.resourcePropertiesCountIs('AWS::IAM::Policy', { PolicyDocument: { Statement } }, 4);
  });
});

it.each([
  ["table: 'arn:aws:dynamodb:us-east-1:000000000000:table/old'", /table: give the table's name, not its ARN/],
  ["bucket: 's3://old'", /bucket: give the bucket's name/],
  ["streamRetention: '12h'", /streamRetention is "12h": the least is 1d/],
  ['shard: 2', /Did you mean "shards"/],
  ['pipelines: [w.sensors]', /pipelines.0: it is not a finished pipeline/],
  ['pipelines: [w.userReport, w.userReport]', /Two pipelines are named/],
  [`${BRIDGES} pipelines: [w.userReport]`, /"tangle", which no pipeline reads/],
  ["rabbitmq: { url: 'amqp://a:hunter2@b', queue: 'q', passwordSecret: 's' }", /^(?!.*hunter2).*take the password out/],
  ["batchingWindow: '500ms'", /whole seconds/],
  ['memory: { fire: 10241 }', /memory.fire: Lambda takes a whole number of MB, from 128 to 10240/],
  ['memory: { api: 127 }', /memory.api: Lambda takes/],
  ['memory: { fires: 512 }', /Did you mean "fire"/],
  ["dropState: ['user-report@1']", /dropState.0: use a pipeline's name, or a state's id/],
  [`dropState: ['${stateIdOf(userReport.definition)}']`, /the state of the deployed pipeline "user-report"/],
])('a config with %s is refused with the cause', (fields, message) => {
  expect(() => loadConfig(configFile(fields))).toThrow(message);
});

it('dropState may name a deployed pipeline, or another state of one', () => {
  const dropState = ['user-report', 'user-report@0123456789'];
  expect(loadConfig(configFile(`dropState: ${JSON.stringify(dropState)}`))).toMatchObject({ dropState });
});
