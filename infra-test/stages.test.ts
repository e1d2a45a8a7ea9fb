import { Template } from 'aws-cdk-lib/assertions';
import { expect, it } from 'vitest';
import { reuseBundles, stackWith } from './synth.ts';

reuseBundles();

it("a stack has a task for each source's bridge, and a queue for the groups of an earlier stage", () => {
  const { stack } = stackWith(`
    pipelines: [
      w.pipeline('job').from(w.sensors).keyBy((r) => r.urn)
        .enrich(w.from(w.orion).keyBy((entity) => entity.id), { groups: 4 })
        .window(w.tumbling('1m')).aggregate(w.count()),
    ],
    mqtt: { url: 'mqtt://user@127.0.0.1', topics: ['readings'], passwordSecret: 'broker' },
    moreBridges: [{ mqtt: { url: 'mqtt://user@127.0.0.1', topics: ['entities'], passwordSecret: 'broker', source: 'orion' } }],`);
  const template = Template.fromStack(stack);
  const topics = Object.entries(template.findResources('AWS::ECS::TaskDefinition')).map(([id, { Properties }]) => [
    /MqttBridge(\w*)Task/.exec(id)[1],
    Properties.ContainerDefinitions[0].Environment.find(({ Name }) => Name === 'WINDROW_MQTT_TOPICS').Value,
  ]);
  expect(topics).toEqual([
    ['', 'readings'],
    ['orion', 'entities'],
  ]);
  expect(JSON.stringify(template.findResources('AWS::Lambda::Function'))).toContain('WINDROW_GROUP_CALLS');
});
