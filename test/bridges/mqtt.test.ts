import { setTimeout } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { count, motionLamp, orion, pipeline, sensorAverage, tumbling } from 'windrow';
import { startMqttBridge } from '../../bridges/mqtt/bridge.ts';
import { checkFilters } from '../../bridges/mqtt/filters.ts';
import { PacketIds } from '../../bridges/mqtt/packet-ids.ts';
import { receiverFor } from '../../bridges/mqtt/receiver.ts';
import { Subscriptions } from '../../bridges/mqtt/subscriptions.ts';
import { Unacked } from '../../bridges/mqtt/unacked.ts';
import { Outlet } from '../../bridges/outlet.ts';
import { connectBridges } from '../../cli/local/connect-bridges.ts';
import { expectOpenCounts, MESSAGES, recordingNeeds, T } from '../support/bridged.ts';
import { LOGIN, mosquittoTool, startMosquitto } from '../support/mosquitto.ts';
import { describeWithTool } from '../support/needs.ts';
import { startDev, startProcess, windrow, writeConfig } from '../support/processes.ts';
import { eventually, freePort, recordingServer, scratchFolder } from '../support/scratch.ts';
import { startStack } from '../support/stack.ts';

const JOB = 'sensor-average';
const numbered = (count: number, from = 0) => Array.from({ length: count }, (_, i) => ['n/a', String(from + i)]);
const bodies = (messages) => messages.map(([, body]) => body);

async function newBroker(settings?: string) {
  const broker = await startMosquitto(settings);
  onTestFinished(broker.stop);
  return broker;
}

function startBridge(options, needs) {
  const bridge = startMqttBridge({ topics: ['n/#'], ...options }, needs);
  onTestFinished(() => bridge.stop());
  return bridge;
}

async function connectedBridge(options, needs) {
  const bridge = startBridge(options, needs);
  await bridge.ready;
  return bridge;
}

describeWithTool('the MQTT bridge', mosquittoTool, () => {
  it('counts each shape of message, and gives a bare one its topic and its arrival', async () => {
    const [broker, stack] = await Promise.all([newBroker(), startStack([sensorAverage.with({ window: '1d' })])]);
    await connectedBridge({ url: broker.url, topics: ['#'] }, stack.bridgeNeeds);
    await broker.publish(MESSAGES.map(({ body }) => ['plant/readings', body]));
    await expectOpenCounts(stack, Object.fromEntries(MESSAGES.map(({ key, readings }) => [key, readings])));

    const before = Date.now();
    await broker.publish([
      ['küche/temp', '21.5'],
      ['küche/temp', '{"value": 22.5}'],
      ['elsewhere', '{"device": "hall", "value": 3}'],
    ]);
    await eventually(async () => {
      const { results } = await stack.call(`/open/${JOB}`);
      const today = results.filter(({ end }) => Date.parse(end) > before);
      expect(today.map(({ key, value }) => `${key} ${value.mean}`)).toEqual(['hall 3', 'küche/temp 22']);
    });
  });

  it("counts each entity of Orion's notifications, and switches its lamp, as POST /notify does", async () => {
    const byId = pipeline('entities')
      .from(orion)
      .keyBy((entity) => entity.id)
      .window(tumbling('1d'))
      .aggregate(count());
    const lamps = await recordingServer();
    const jobs = (way: string) => [byId, motionLamp.with({ orion: `${lamps.url}/${way}` })];
    const [broker, viaMqtt, viaHttp] = await Promise.all([
      newBroker(),
      startStack(jobs('mqtt')),
      startStack(jobs('http')),
    ]);
    await connectedBridge({ url: broker.url, source: 'orion' }, viaMqtt.bridgeNeeds);
    const data = ['Motion:001', 'Motion:002', 'Motion:001'].map((id) => ({ id, type: 'Motion', count: { value: 1 } }));
    const v2 = { subscriptionId: 'a1', data };
    const ld = { id: 'urn:ngsi-ld:Notification:1', type: 'Notification', data: [{ id: 'urn:a', type: 'Motion' }] };
    const enveloped = { metadata: { 'Content-Type': 'application/json' }, body: ld };
    await broker.publish([v2, enveloped].map((each) => ['n/orion', JSON.stringify(each)]));
    for (const each of [v2, ld]) await viaHttp.call('/notify', JSON.stringify(each));
    for (const stack of [viaMqtt, viaHttp]) {
      await stack.reaches('entities', { received: 4, counted: 4 });
      const { results } = await stack.call('/open/entities');
      expect(results.map(({ key, value }) => `${key} ${value}`)).toEqual(['Motion:001 2', 'Motion:002 1', 'urn:a 1']);
    }
    const commands = ['http', 'mqtt'].flatMap((way) =>
      [1, 2].map((n) => `/${way}/v2/entities/Lamp:00${n}/attrs?type=Lamp`),
    );
    await eventually(() => expect(lamps.requests.map(({ url }) => url).sort()).toEqual(commands));
  });

  it('acks nothing until Kinesis accepts, and batches past the 20 that the broker allows by default', async () => {
    const broker = await newBroker();
    const kinesis = recordingNeeds();
    kinesis.isDown = true;
    const bridge = await connectedBridge({ url: broker.url, prefetch: 200 }, kinesis);
    await broker.publish(numbered(1000));
    await eventually(() => expect(kinesis.refusals).toBeGreaterThan(3));
    expect(bridge.health()).toMatchObject({ received: 200, forwarded: 0, problem: expect.stringContaining('Kinesis') });
    // Once it has had some acks, Mosquitto 2.0.11 sends all the rest.
    const { put } = kinesis.stream;
    const held = [];
    kinesis.stream.put = async (entries) => {
      await setTimeout(20);
      held.push(bridge.health().received - bridge.health().forwarded);
      return put(entries);
    };
    kinesis.isDown = false;
    await eventually(() => expect(kinesis.texts).toEqual(bodies(numbered(1000))));
    expect(Math.max(...held)).toBe(200);
    expect(kinesis.records).toBeLessThan(40);
  });

  it('is sent what it missed, and nothing twice, after a stop in mid-stream', async () => {
    const broker = await newBroker();
    const kinesis = recordingNeeds();
    await (await connectedBridge({ url: broker.url }, kinesis)).stop();
    await broker.publish(numbered(5000));
    const second = startBridge({ url: broker.url, prefetch: 10 }, kinesis);
    await vi.waitFor(() => expect(kinesis.texts.length).toBeGreaterThan(0), { interval: 1, timeout: 30_000 });
    await second.stop();
    expect(kinesis.texts.length).toBeLessThan(5000);
    const third = startBridge({ url: broker.url }, kinesis);
    await eventually(() => expect(kinesis.texts).toEqual(bodies(numbered(5000))));
    expect([second, third].map((bridge) => bridge.health().gaps)).toEqual([0, 0]);
  });

  it('forwards once what it could not ack because the broker restarted', async () => {
    const broker = await newBroker();
    const kinesis = recordingNeeds();
    kinesis.isDown = true;
    const bridge = await connectedBridge({ url: broker.url }, kinesis);
    const same = Array(100).fill(['n/a', '21.5']);
    await broker.publish(same);
    await eventually(() => expect(bridge.health().received).toBe(100));
    await broker.restart();
    await broker.publish([...same, ['n/a', 'last']]);
    kinesis.isDown = false;
    await eventually(() => expect(kinesis.texts.at(-1)).toBe('last'));
    expect(kinesis.texts).toHaveLength(201);
    expect(kinesis.warnings.join()).not.toContain('count twice');
  });

  it('warns when it is sent again what another process may have forwarded', async () => {
    const broker = await newBroker();
    const [dying, next] = [recordingNeeds(), recordingNeeds()];
    dying.isDown = true;
    const first = await connectedBridge({ url: broker.url, clientId: 'same' }, dying);
    await broker.publish(numbered(3));
    await eventually(() => expect(first.health().received).toBe(3));
    startBridge({ url: broker.url, clientId: 'same' }, next);
    await eventually(() => expect(next.texts).toHaveLength(3));
    dying.isDown = false;
    expect(next.warnings).toEqual([expect.stringMatching(/may count twice.*topic-and-body/)]);
  });

  it('in dev, is told of when its filter brings nothing', async () => {
    const broker = await newBroker();
    const [right, wrong, cleanups] = [recordingNeeds(), recordingNeeds(), []];
    onTestFinished(() => Promise.all(cleanups.map((stop) => stop())));
    const connect = (filter, needs, millis) =>
      connectBridges({ mqtt: { url: broker.url, topics: [filter] } }, needs, cleanups, millis);
    await (await connectedBridge({ url: broker.url }, right)).stop();
    await broker.publish(numbered(1));
    await connect('n/#', right, 500);
    await connect('n/*', wrong, 500);
    await eventually(() => expect(wrong.warnings).toEqual([expect.stringContaining('check its filters')]));
    expect(right).toMatchObject({ texts: ['0'], warnings: [] });
  });

  it('passes over a retained message from before it subscribed, and takes a live one once', async () => {
    const broker = await newBroker();
    const kinesis = recordingNeeds();
    await broker.publish([['n/a', 'old']], { retain: true });
    const first = await connectedBridge({ url: broker.url }, kinesis);
    await broker.publish([['n/a', 'live']], { retain: true });
    await eventually(() => expect(first.health().forwarded).toBe(1));
    await first.stop();
    await connectedBridge({ url: broker.url }, kinesis);
    await broker.publish([['n/a', 'last']]);
    await eventually(() => expect(kinesis.texts).toEqual(['live', 'last']));
  });

  it('reports a gap, and subscribes again, when the broker has lost its session', async () => {
    const broker = await newBroker();
    const kinesis = recordingNeeds();
    const bridge = await connectedBridge({ url: broker.url }, kinesis);
    expect(kinesis.losses).toEqual([expect.stringMatching(/had no session.*first start/)]);
    await broker.restart({ forget: true });
    await eventually(() => expect(bridge.health()).toMatchObject({ gaps: 2, problem: null }));
    expect(kinesis.losses[1]).toMatch(/has lost the session/);
    await broker.publish(numbered(1));
    await eventually(() => expect(kinesis.texts).toEqual(['0']));
  });

  it("reports the messages that overflowed Mosquitto's queue while it was away", async () => {
    const broker = await newBroker('max_queued_messages 100');
    const kinesis = recordingNeeds();
    await (await connectedBridge({ url: broker.url }, kinesis)).stop();
    await broker.publish(numbered(130));
    const bridge = await connectedBridge({ url: broker.url }, kinesis);
    await broker.publish(numbered(1, 130));
    await eventually(() => expect(kinesis.texts).toHaveLength(101));
    expect(bridge.health().gaps).toBe(1);
    expect(kinesis.losses.at(-1)).toMatch(/skipped 30 .*max_queued_messages/);
  });

  it('with a full buffer, counts the QoS 0 messages that it drops, and makes the others wait', async () => {
    const broker = await newBroker();
    const kinesis = recordingNeeds();
    kinesis.isDown = true;
    const bridge = await connectedBridge({ url: broker.url }, kinesis);
    await broker.publish(Array(200).fill(['n/a', 'x'.repeat(200_000)]), { qos: 0 });
    await eventually(() => expect(bridge.health().received).toBe(200));
    const { dropped } = bridge.health();
    expect(dropped).toBe(200 - Math.ceil((32 * 1024 * 1024) / 200_016));
    await broker.publish(numbered(5));
    await setTimeout(200);
    kinesis.isDown = false;
    await eventually(() => expect(kinesis.texts.slice(200 - dropped)).toEqual(bodies(numbered(5))));
    expect(kinesis.warnings.filter((each) => /QoS 0/.test(each))).toHaveLength(1);
  });

  it('takes a new session for new filters, and warns of the old filters of a named one', async () => {
    const broker = await newBroker();
    const [unnamed, named] = [recordingNeeds(), recordingNeeds()];
    for (const topics of [['n/#', 'gone'], ['n/+']]) {
      await (await connectedBridge({ url: broker.url, topics }, unnamed)).stop();
      await (await connectedBridge({ url: broker.url, topics, clientId: 'fixed' }, named)).stop();
    }
    await broker.publish([['gone', 'unwanted'], ...numbered(2)]);
    startBridge({ url: broker.url, topics: ['n/+'] }, unnamed);
    startBridge({ url: broker.url, topics: ['n/+'], clientId: 'fixed' }, named);
    await eventually(() => expect(unnamed.texts).toEqual(['0', '1']));
    await eventually(() => expect(new Set(named.texts)).toEqual(new Set(['0', '1'])));
    expect(named.warnings.join()).toMatch(
      /"gone": such messages are passed over.*"n\/a": such messages may count twice/,
    );
  });

  it('logs in over TLS with a password or a client certificate', async () => {
    const broker = await newBroker();
    const { ca, client, passwordUrl, certificateUrl } = broker;
    const inUrl = passwordUrl.replace('@', `:${encodeURIComponent(LOGIN.password)}@`);
    const ways = [{ url: passwordUrl, password: LOGIN.password }, { url: inUrl }, { url: certificateUrl, ...client }];
    const streams = ways.map(recordingNeeds);
    await Promise.all(ways.map((way, at) => connectedBridge({ ca, ...way }, streams[at])));
    await broker.publish(numbered(1));
    await eventually(() => expect(streams.map(({ texts }) => texts)).toEqual([['0'], ['0'], ['0']]));
  });

  it('says what to change when it cannot connect or subscribe, and never the password', async () => {
    const { ca, url, passwordUrl, certificateUrl } = await newBroker('max_qos 0');
    const cases = [
      [{ url: passwordUrl, password: 'hunter2', ca }, /refused the login/],
      [{ url: passwordUrl, password: 'hunter2' }, /give the bridge its CA/],
      [{ url: certificateUrl, ca }, /client certificate/],
      [{ url: passwordUrl.replace('mqtts', 'mqtt'), password: 'hunter2' }, /mqtt:\/\/ or mqtts:\/\//],
      [{ url }, /only QoS 0/],
      [{ url: `mqtt://127.0.0.1:${await freePort()}` }, /out of reach.*ECONNREFUSED/],
    ];
    for (const [options, advice] of cases) {
      const kinesis = recordingNeeds();
      const bridge = startBridge(options, kinesis);
      await eventually(() => expect(bridge.health().problem).toMatch(advice), 20_000);
      expect(kinesis.warnings.join()).not.toContain('hunter2');
      await bridge.stop();
    }
  });

  it('names its client id when another client takes it', async () => {
    const { url } = await newBroker();
    const kinesis = recordingNeeds();
    await connectedBridge({ url, clientId: 'twin' }, kinesis);
    await connectedBridge({ url, clientId: 'twin' }, recordingNeeds());
    await eventually(() => expect(kinesis.warnings.join()).toContain('no other client has the id "twin"'));
  });

  it('runs in dev, from flags or from the config, whose client id it leaves to the deployment', async () => {
    const broker = await newBroker();
    const deployed = recordingNeeds();
    await connectedBridge({ url: broker.url, clientId: 'deployed' }, deployed);
    const config = writeConfig(`import { sensorAverage } from 'windrow';
      export default { pipelines: [sensorAverage], mqtt: { url: '${broker.url}', topics: ['n/#'], clientId: 'deployed' } };`);
    const stacks = await Promise.all([
      startDev(scratchFolder(), '--mqtt', broker.url, '--topic', 'n/#', '--topic', 'other'),
      startDev(scratchFolder(), '--config', config),
    ]);
    await broker.publish(numbered(3));
    for (const dev of stacks) await dev.reaches(JOB, { counted: 3 });
    expect(deployed).toMatchObject({ texts: ['0', '1', '2'], warnings: [] });
  });

  it('loses none of 100,000 messages through a kill -9 and a restart of the broker', async () => {
    const TOTAL = 100_000;
    const sent = Array.from({ length: TOTAL }, (_, i) => [`n/${i % 50}`, `s${i % 50},${i},${T + i}`]);
    const [broker, stack] = await Promise.all([newBroker(), startStack([sensorAverage.with({ window: '1d' })])]);
    const port = await freePort();
    const env = {
      AWS_ENDPOINT_URL: stack.services.kinesisUrl,
      WINDROW_STREAM: 'windrow',
      WINDROW_HEALTH_PORT: String(port),
      WINDROW_MQTT_URL: broker.url,
      WINDROW_MQTT_TOPICS: 'n/+',
      WINDROW_MQTT_COPIES: 'topic-and-body',
    };
    const health = async () => (await fetch(`http://127.0.0.1:${port}`)).json();
    const forwards = (least: number) =>
      vi.waitFor(async () => expect((await health()).forwarded).toBeGreaterThan(least), {
        interval: 5,
        timeout: 90_000,
      });
    const subscriber = startProcess('bridges/main.ts', [], env);
    await eventually(async () => expect((await health()).problem).toBeNull());
    await subscriber.end('SIGTERM');
    await broker.publish(sent);

    const killed = startProcess('bridges/main.ts', [], env);
    await forwards(10_000);
    await killed.end('SIGKILL');
    startProcess('bridges/main.ts', [], env);
    await forwards(10_000);
    await broker.restart();
    expect((await stack.status(JOB)).counted).toBeLessThan(TOTAL);

    await stack.reaches(JOB, { counted: TOTAL, late: 0, rejected: 0 });
    // Device d has the values d, d + 50, and so on.
    const { results } = await stack.call(`/open/${JOB}`);
    expect(Object.fromEntries(results.map(({ key, value }) => [key, [value.count, value.mean]]))).toEqual(
      Object.fromEntries(Array.from({ length: 50 }, (_, d) => [`s${d}`, [TOTAL / 50, d + (TOTAL - 50) / 2]])),
    );
    expect(await health()).toMatchObject({ dropped: 0, gaps: 0 });
  }, 240_000);
});

describe("an MQTT bridge's options", () => {
  it.each([
    [{ url: 'http://a' }, /must be a URL such as mqtt:/],
    [{ url: 'mqtt://u:hunter2#@127.0.0.1' }, /^(?!.*hunter2).*percent-encoded/],
    [{ password: 'p' }, /needs a user name/],
    [{ ca: 'PEM' }, /start the URL with mqtts/],
    [{ url: 'mqtts://127.0.0.1', cert: 'PEM' }, /go together/],
    [{ url: 'mqtts://127.0.0.1', cert: 'PEM', key: 'hunter2' }, /^(?!.*hunter2).*must be a pair/],
    [{ url: 'mqtts://127.0.0.1', ca: 'certs/ca.pem' }, /not a file's name/],
    [{ topics: ['a/b,c/d'] }, /cannot hold a comma/],
    [{ topics: ['a/#/b'] }, /not an MQTT topic filter/],
    [{ topics: ['a+'] }, /not an MQTT topic filter/],
    [{ topics: ['a/+/c', 'a/b/+'] }, /count twice/],
    [{ topics: ['a', '$share/g/a/#'] }, /count twice/],
  ])('refuse %j', (options, message) => {
    expect(() => startBridge({ url: 'mqtt://127.0.0.1:1', ...options }, recordingNeeds())).toThrow(message);
  });

  it('take filters that no topic can match together', () => {
    for (const filters of [
      ['a/+', 'a/+/c', 'a', 'b/#'],
      ['#', '$SYS/#'],
    ])
      expect(() => checkFilters(filters)).not.toThrow();
  });

  it.each([
    ['--mqtt mqtt://127.0.0.1:1', '--mqtt and --topic go together'],
    ['--mqtt mqtt://127.0.0.1:1 --topic a --client-id ', '--client-id cannot be empty'],
    ['--zmq-pull', '--zmq-pull goes with --zmq'],
    ['--mqtt mqtt://127.0.0.1:1 --topic a --copies id', 'none, topic-and-body'],
    ['--mqtt mqtt://127.0.0.1:1 --topic a --source sensor', 'sensors'],
  ])('as flags, refuse %s', async (flags, message) => {
    const { status, stderr } = await windrow(['dev', '--port', '0', '--data', scratchFolder(), ...flags.split(' ')]);
    expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
  });
});

it('a broker that allows few messages in flight is not kept waiting while events linger', async () => {
  const [LIMIT, TOTAL] = [20, 200];
  const kinesis = recordingNeeds();
  const unacked = new Unacked();
  const outlet = new Outlet({ source: 'sensors', linger: 3_600_000, onAccepted: (n) => unacked.accept(n) }, kinesis);
  const session = { outlet, unacked, subscriptions: new Subscriptions(['#']), prefetch: 2000, copies: 'none' };
  const receive = receiverFor(session, new AbortController().signal);
  let sent = 0;
  function send(count: number) {
    for (const end = Math.min(TOTAL, sent + count); sent < end; sent++)
      receive({ topic: 'a', qos: 1, messageId: sent + 1, payload: Buffer.from(`${sent}`) }, () => {});
  }
  unacked.open((acks) => setImmediate(send, acks.length / 4), true);
  send(LIMIT);
  await eventually(() => expect(kinesis.texts.length).toBeGreaterThan(TOTAL - LIMIT), 10_000);
  await outlet.drain();
  expect(kinesis.records).toBeLessThanOrEqual((2 * TOTAL) / LIMIT + 2);
});

describe('packet ids', () => {
  const run = (from: number, to: number) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
  it.each([
    ['that wrap round', [...run(65_500, 65_535), ...run(1, 30)], 0],
    ['that skip, even across the wrap', [...run(65_400, 65_530), 5, 8], 9 + 2],
    ['that are reused, lowest first', [...run(1, 100), ...run(1, 50), ...run(101, 130)], 0],
    ['in no order', [7, 900, 31, 32, 5000], 0],
  ])('%s', (_, ids, skipped) => {
    const packetIds = new PacketIds();
    expect(ids.reduce((sum, id) => sum + packetIds.skippedBefore(id), 0)).toBe(skipped);
  });
});
