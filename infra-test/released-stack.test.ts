import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { BlockList } from 'node:net';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { Template } from 'aws-cdk-lib/assertions';
import { beforeAll, expect, it } from 'vitest';
import { describeWithFirstRelease } from '../test/support/first-release.ts';
import { describeWithTool } from '../test/support/needs.ts';
import { reuseBundles, stackWith } from './synth.ts';

reuseBundles();

const PYTHON = '.venv/bin/python';
const BRIDGES = `
  zmq: { endpoints: ['tcp://127.0.0.1:5556'] },
  rabbitmq: { url: 'amqps://user@127.0.0.1', queue: 'readings', passwordSecret: 'broker' }`;
const fieldsFor = (natGateway: boolean) =>
  `${BRIDGES}, natGateway: ${natGateway}, api: '${natGateway ? 'rest' : 'http'}'`;

/** What holds data, a place in the stream, or an address that others know. */
const STATEFUL = [
  ...['DynamoDB::Table', 'Kinesis::Stream', 'S3::Bucket', 'SQS::Queue', 'SecretsManager::Secret', 'Logs::LogGroup'],
  ...['Lambda::EventSourceMapping', 'SNS::Topic', 'ApiGatewayV2::Api', 'ApiGateway::RestApi', 'ApiGateway::Stage'],
  ...['EC2::VPC', 'EC2::Subnet', 'EC2::EIP', 'EC2::NatGateway', 'ECS::Cluster', 'ECS::Service'],
].map((type) => `AWS::${type}`);

/** By type, the properties whose change may replace a resource, from CloudFormation's schemas as cfn-lint holds them. */
function replacingProperties(): Record<string, string[]> {
  const script = `
import json, sys
from cfnlint.schema import PROVIDER_SCHEMA_MANAGER as schemas
def names(schema):
    return [path.split('/')[2] for kind in ('createOnlyProperties', 'conditionalCreateOnlyProperties') for path in schema.get(kind, [])]
print(json.dumps({each: names(schemas.get_resource_schema('us-east-1', each).schema) for each in sys.argv[1:]}))`;
  return JSON.parse(execFileSync(PYTHON, ['-c', script, ...STATEFUL], { encoding: 'utf8' }));
}

/** A stack after `cdk deploy`, which takes a parameter's default only if the stack has no value for it. */
function deployed({ Parameters, Conditions, Resources }, before = { values: {} }) {
  const defaults = Object.entries(Parameters).map(([name, { Default }]) => [name, Default]);
  const values = { ...Object.fromEntries(defaults), ...before.values };
  const holds = (condition: string) => resolve(Conditions[condition]);
  function resolve(value) {
    if (typeof value !== 'object') return value;
    if (Array.isArray(value)) return value.map(resolve);
    const { Ref, 'Fn::If': choice, 'Fn::Select': selection } = value;
    if (Ref in values) return values[Ref];
    if (value['Fn::Not']) return !resolve(value['Fn::Not'][0]);
    if (value['Fn::Equals']) return isDeepStrictEqual(...resolve(value['Fn::Equals']));
    if (value['Fn::Or']) return resolve(value['Fn::Or']).includes(true);
    if (value['Fn::And']) return !resolve(value['Fn::And']).includes(false);
    if (choice) return resolve(choice[holds(choice[0]) ? 1 : 2]);
    if (Array.isArray(selection?.[1])) return resolve(selection[1][selection[0]]);
    return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, resolve(each)]));
  }
  const present = Object.entries(Resources).filter(([, { Condition }]) => !Condition || holds(Condition));
  return { values, resources: resolve(Object.fromEntries(present)) };
}

const blocksOf = ({ resources }, ...types: string[]) =>
  Object.values(resources).flatMap(({ Type, Properties }) => (types.includes(Type) ? Properties.CidrBlock : []));

function holdsStartOf(block: string, other: string) {
  const [[address, prefix], list] = [block.split('/'), new BlockList()];
  list.addSubnet(address, Number(prefix));
  return list.check(other.split('/')[0]);
}

function expectSoundSubnets(stack, count: number) {
  const [subnets, room] = [
    blocksOf(stack, 'AWS::EC2::Subnet'),
    blocksOf(stack, 'AWS::EC2::VPC', 'AWS::EC2::VPCCidrBlock'),
  ];
  expect(subnets).toHaveLength(count);
  for (const subnet of subnets) {
    expect(subnets.filter((other) => holdsStartOf(other, subnet))).toEqual([subnet]);
    expect(room.filter((block) => holdsStartOf(block, subnet))).toHaveLength(1);
  }
}

describeWithTool('an update', { found: existsSync(PYTHON), install: 'scripts/emulators.sh' }, () => {
  describeWithFirstRelease("of the first release's stack", (release) => {
    const [released, today] = [new Map(), new Map()];
    let replacing: Record<string, string[]>;

    beforeAll(() => {
      replacing = replacingProperties();
    });
    for (const natGateway of [false, true]) {
      beforeAll(() => {
        const cwd = join(release.command, '../..');
        const config = `import * as w from 'windrow'; export default { pipelines: w.defaultPipelines, ${fieldsFor(natGateway)} };`;
        writeFileSync(join(cwd, 'windrow.config.ts'), config);
        const env = { ...process.env, CDK_OUTDIR: join(cwd, 'out'), CDK_CONTEXT_JSON: '{"name":"Test"}' };
        execFileSync(process.execPath, ['--import', 'tsx', 'cdk/app.ts'], { cwd, env, stdio: 'pipe' });
        released.set(natGateway, JSON.parse(readFileSync(join(cwd, 'out/Test.template.json'), 'utf8')));
        today.set(natGateway, Template.fromStack(stackWith(fieldsFor(natGateway)).stack).toJSON());
      });
    }

    /** The stateful resources that an update removes or replaces. */
    const lost = (before, after, types = STATEFUL) =>
      Object.entries(before.resources).flatMap(([id, { Type, Properties = {} }]) => {
        if (!types.includes(Type)) return [];
        if (after.resources[id]?.Type !== Type) return `${id} is removed`;
        const now = after.resources[id].Properties ?? {};
        return replacing[Type]
          .filter((name) => !isDeepStrictEqual(Properties[name], now[name]))
          .map((name) => `${id} has another ${name}`);
      });

    it.each([false, true])('with natGateway: %s replaces nothing stateful', (natGateway) => {
      const before = deployed(released.get(natGateway));
      expect(lost(before, deployed(today.get(natGateway), before))).toEqual([]);
    });

    it('gets every alarm on AWS', () => {
      const alarmsIn = (resources) => Object.values(resources).filter(({ Type }) => Type === 'AWS::CloudWatch::Alarm');
      const { resources } = deployed(today.get(false), {
        values: { 'AWS::AccountId': '123456789012', 'AWS::Partition': 'aws' },
      });
      expect(alarmsIn(resources)).toHaveLength(alarmsIn(today.get(false).Resources).length);
    });

    it.each([false, true])('with natGateway: %s may then change it, and change it back', (first) => {
      const network = ['AWS::EC2::VPC', 'AWS::EC2::Subnet'];
      const replaced = (before, after) =>
        lost(before, after, network).filter((each) => !/PrivateSubnet.*removed/.test(each));
      const old = deployed(released.get(first));
      expect(replaced(old, deployed(released.get(!first), old))).toContainEqual(
        expect.stringContaining('another CidrBlock'),
      );

      let stack = deployed(today.get(first), old);
      for (const natGateway of [!first, first]) {
        const next = deployed(today.get(natGateway), stack);
        expect(replaced(stack, next)).toEqual([]);
        expectSoundSubnets(next, natGateway ? 4 : 2);
        stack = next;
      }
    });
  });
});
