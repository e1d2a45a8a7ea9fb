import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { Validations } from 'aws-cdk-lib';
import { AwsSolutionsChecks } from 'cdk-nag';
import { expect, it, vi } from 'vitest';
import { describeWithTool } from '../test/support/needs.ts';
import { BRIDGES, stackWith } from './synth.ts';

vi.stubEnv('CDK_VALIDATION', undefined);

const NO_GATEWAY_LOGS =
  'A log line for each notification would cost more than handling it; the function logs refusals.';
const TOKEN_IN_HANDLER = 'The handler checks a token on every route, since Orion can only send a fixed header.';

/** By the path of the construct, the rules that it breaks on purpose. */
const EXCEPTIONS = [
  [/Token$/, 'SMG4', "Orion's subscriptions and users' scripts hold copies, so a token is changed by hand."],
  [/\/(Aggregate|Fire|Deliver|Api)$/, 'L1', 'The runtime is pinned to the one that the tests run on.'],
  [/GroupCalls$/, 'SQS3', 'Fire repeats a call that is lost, so a dead letter would be of no use.'],
  [/FailedBatches$/, 'S1', 'Only Lambda writes here, and only after a batch has failed for a day.'],
  [/LogBucket$/, 'S1', 'Only the functions use it, for every large commit, so its access log would outgrow it.'],
  [/(Aggregate|Fire|Api)Role\/DefaultPolicy$/, 'IAM5', "Objects in the stack's buckets have random names."],
  [/(Stage|RestApi)$/, 'APIG1', NO_GATEWAY_LOGS],
  [/RestApi$/, 'APIG6', NO_GATEWAY_LOGS],
  [/(HttpApi|RestApi)$/, 'APIG4', TOKEN_IN_HANDLER],
  [/RestApi$/, 'COG4', TOKEN_IN_HANDLER],
  [/RestApi$/, 'APIG2', 'The handler validates bodies, and its errors name the setting to change.'],
  [/RestApi$/, 'APIG3', 'A firewall would cost a fifth of the bill; the stage is throttled.'],
  [/Vpc$/, 'VPC7', 'The VPC holds only bridges, which accept no connection.'],
  [/Cluster$/, 'ECS4', 'Container Insights would cost more than the bridges; a silent one raises an alarm.'],
  [/Bridge\/Task$/, 'ECS2', 'The variables are settings. The password comes from Secrets Manager.'],
  [/ExecutionRole\/DefaultPolicy$/, 'IAM5', 'ecr:GetAuthorizationToken cannot name a resource.'],
];

const MQTT = `mqtt: { url: 'mqtts://user@127.0.0.1', topics: ['readings/#'], passwordSecret: 'mqtt' },`;
const SINKS = `pipelines: [w.sensorAverage.with({ groups: 4 }).to(
  w.snsSink('alarms'),
  w.kinesisSink('rows'),
  w.rabbitMqSink('amqps://user@127.0.0.1', { exchange: 'rows', password: w.secret('rows') }),
), w.topAddresses, w.motionLamp],`;

/** Between them, every part that a stack can have. */
const STACKS = {
  http: `${BRIDGES} ${MQTT} ${SINKS} api: 'http'`,
  rest: `${BRIDGES} ${MQTT} ${SINKS} api: 'rest', natGateway: true, table: 'old', bucket: 'old', stream: 'old', streamRetention: '2d'`,
};
const made = new Map();
const stackFor = (api: string) => made.get(api) ?? made.set(api, stackWith(STACKS[api])).get(api);

const CFN_LINT = '.venv/bin/cfn-lint';

it.each(['http', 'rest'])("cdk-nag's AWS Solutions pack passes with a %s API", { tags: 'slow' }, (api) => {
  const { app, stack } = stackFor(api);
  const findings = () =>
    new AwsSolutionsChecks(app)
      .validateScope(stack)
      .violations.flatMap((each) =>
        each.violatingResources.map(({ constructPath }) => `${each.ruleName} ${constructPath}`),
      );
  expect(findings()).not.toEqual([]);
  for (const construct of stack.node.findAll()) {
    for (const [path, rule, reason] of EXCEPTIONS) {
      if (path.test(construct.node.path)) Validations.of(construct).acknowledge({ id: `AwsSolutions-${rule}`, reason });
    }
  }
  expect(findings()).toEqual([]);
});

describeWithTool('cfn-lint', { found: existsSync(CFN_LINT), install: 'scripts/emulators.sh' }, () => {
  it('finds nothing with either kind of API', () => {
    const files = ['http', 'rest'].map((api) => stackFor(api).app.synth().getStackByName('Test').templateFullPath);
    // W3005 is a DependsOn that a reference already implies, which CDK writes for every function's role.
    const { status, stdout } = spawnSync(CFN_LINT, ['--ignore-checks', 'W3005', '--', ...files], { encoding: 'utf8' });
    expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
  });
});
