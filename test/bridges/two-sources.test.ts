import { expect, it, onTestFinished } from 'vitest';
import { Push } from 'zeromq';
import { checkConfig } from '../../config/schema.ts';
import { job, other } from '../support/moments.ts';
import { startDev, writeConfig } from '../support/processes.ts';
import { eventually, freePort, scratchFolder } from '../support/scratch.ts';

it('a config has a bridge for each side of a join', async () => {
  const endpoints = [`tcp://127.0.0.1:${await freePort()}`, `tcp://127.0.0.1:${await freePort()}`];
  const config = writeConfig(`
    import { from, pipeline, source } from 'windrow';
    const [lefts, rights] = ['lefts', 'rights'].map((name) => source(name, { at: 'time', key: 'text', value: 'number' }));
    const values = (flow) => flow.keyBy(({ key }) => key).map(({ value }) => value);
    const zmq = (endpoint, source) => ({ endpoints: [endpoint], pull: true, bind: true, source });
    export default {
      pipelines: [values(pipeline('job').from(lefts)).join(values(from(rights)), { within: '1s', idle: '1h' })],
      zmq: zmq('${endpoints[0]}', 'lefts'),
      moreBridges: [{ zmq: zmq('${endpoints[1]}', 'rights') }],
    };`);
  const dev = await startDev(scratchFolder(), '--config', config);
  const at = Date.now() - 60_000;
  for (const [value, endpoint] of endpoints.entries()) {
    const push = new Push({ linger: 0 });
    onTestFinished(() => push.close());
    push.connect(endpoint);
    await push.send(
      JSON.stringify([
        { at, key: 'a', value },
        { at: at + 30_000, key: `only ${value}`, value },
      ]),
    );
  }
  await eventually(async () => expect(await dev.rows('job')).toMatchObject([{ value: { left: 0, right: 1 } }]));
});

const rabbitmq = { url: 'amqp://127.0.0.1', passwordSecret: 'broker', queue: 'events', source: 'lefts' };
const mqtt = { url: 'mqtt://127.0.0.1', topics: ['#'], clientId: 'plant', source: 'lefts' };

it.each([
  [{ rabbitmq: { ...rabbitmq, source: 'rights' } }, /two bridges read the queue "events" at 127.0.0.1/],
  [{ rabbitmq: { ...rabbitmq, queue: 'other' } }, /two bridges feed the source "lefts" by rabbitmq/],
  [{ mqtt: { ...mqtt, source: 'rights' } }, /two bridges have the client id "plant"/],
  [{ zmq: { endpoints: ['tcp://127.0.0.1:1'] } }, /"tangle", which no pipeline reads/],
  [mqtt, /moreBridges.0/],
])('a further bridge that cannot work is refused (%#)', (more, message) => {
  const config = { pipelines: [job().enrich(other())], rabbitmq, mqtt, moreBridges: [more] };
  expect(() => checkConfig(config, 'config.ts')).toThrow(message);
});
