// Synthesizes the manual's configs and constructs, and the examples on the exports of windrow/cdk.
import { writeFileSync } from 'node:fs';
import * as cdk from 'aws-cdk-lib';
import { Annotations, Match, Template } from 'aws-cdk-lib/assertions';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { Cluster } from 'aws-cdk-lib/aws-ecs';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { Construct } from 'constructs';
import { describe, expect, it, vi } from 'vitest';
import * as constructs from 'windrow/cdk';
import * as bundling from '../config/bundling.ts';
import { EXPORTS, moduleOf } from '../test/support/export-examples.ts';
import { evaluate, modulesOf } from '../test/support/manual.ts';
import { configFile, newApp } from './synth.ts';

// Only what is deployed is minified. Bundling it is most of what a stack costs, and other tests run those bundles.
const { bundle } = bundling;
vi.spyOn(bundling, 'bundle').mockImplementation((options) => (options.minify ? '' : bundle(options)));

const { MqttBridge, RabbitMqBridge, Windrow, WindrowStack } = constructs;

/** How many functions and bridges a stack has. It throws if the stack could not be deployed. */
function partsOf(stack: cdk.Stack) {
  const template = Template.fromStack(stack);
  Annotations.fromStack(stack).hasNoError('*', Match.anyValue());
  const [functions, bridges] = ['Lambda::Function', 'ECS::Service'].map(
    (type) => Object.keys(template.findResources(`AWS::${type}`)).length,
  );
  return { functions, bridges };
}

function ownStack() {
  const scope = new cdk.Stack(newApp(), 'Own');
  const shared = { stream: new Stream(scope, 'Stream'), cluster: new Cluster(scope, 'Cluster') };
  return { scope, shared, password: new Secret(scope, 'Password') };
}

describe('an example synthesizes', () => {
  it.each(modulesOf('config'))('the config in $page, with each bridge that it names', ({ text }) => {
    const config = configFile('');
    writeFileSync(config, text);
    const bridges = text.match(/^ {2}(mqtt|rabbitmq|zmq):/gm)?.length ?? 0;
    expect(partsOf(new WindrowStack(newApp(), 'Manual', { config }))).toEqual({ functions: 4, bridges });
  });

  const ofExports = EXPORTS.filter(({ entry, isValue }) => entry === 'windrow/cdk' && isValue);
  const isBridge = ({ name }) => name.endsWith('Bridge');

  it.each([
    ...modulesOf('construct').map(({ page, text }) => ({ name: page, text })),
    ...ofExports.filter((each) => !isBridge(each)).map(({ name, example }) => ({ name, text: moduleOf(example) })),
  ])('the app of $name', ({ text }) => {
    const app = newApp();
    const App = new Proxy(cdk.App, { construct: () => app });
    evaluate(text, { 'aws-cdk-lib': { App, Stack: cdk.Stack }, 'windrow/cdk': constructs });
    expect(partsOf(app.node.findChild('Analytics'))).toEqual({ functions: 4, bridges: 0 });
  });

  it('each bridge, in a cluster that its example takes as given', () => {
    const { scope, shared, password } = ownStack();
    for (const { name, example } of ofExports.filter(isBridge)) {
      const text = `const { scope, shared, password } = require('given');\n${moduleOf(example).replace(/^declare .*/m, '')}`;
      evaluate(text, { given: { scope: new Construct(scope, name), shared, password }, 'windrow/cdk': constructs });
    }
    expect(partsOf(scope).bridges).toBe(3);
  });
});

describe('synthesis tells of', () => {
  const rabbitmq = { url: 'amqps://user@127.0.0.1', queue: 'readings' };

  it("a file's name given as a CA, on which the bridge's task would end", () => {
    const { scope, shared, password } = ownStack();
    const mqtt = { ...shared, url: 'mqtts://127.0.0.1', topics: ['a'] };
    new RabbitMqBridge(scope, 'Rabbit', { ...shared, ...rabbitmq, password, ca: 'ca.pem' });
    new MqttBridge(scope, 'Mqtt', { ...mqtt, ca: 'ca.pem' });
    new MqttBridge(scope, 'Pem', { ...mqtt, ca: '-----BEGIN CERTIFICATE-----' });
    new MqttBridge(scope, 'Later', { ...mqtt, ca: new cdk.CfnParameter(scope, 'Ca').valueAsString });
    const errors = Annotations.fromStack(scope).findError('*', Match.stringLikeRegexp("not a file's name"));
    expect(errors.map(({ id }) => id).sort()).toEqual(['/Own/Mqtt', '/Own/Rabbit']);
  });

  it("an address that is not RabbitMQ's", () => {
    const { scope, shared, password } = ownStack();
    const props = { ...shared, ...rabbitmq, password, url: 'https://127.0.0.1' };
    expect(() => new RabbitMqBridge(scope, 'Rabbit', props)).toThrow(/starts with amqp:\/\//);
  });

  it('natGateway beside a VPC of its own', () => {
    const stack = new cdk.Stack(newApp(), 'Own');
    new Windrow(stack, 'Windrow', { config: configFile('natGateway: true'), vpc: new Vpc(stack, 'Vpc') });
    Annotations.fromStack(stack).hasWarning('*', Match.stringLikeRegexp('natGateway has no effect'));
  });
});
