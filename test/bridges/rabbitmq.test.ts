import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { sensorAverage } from 'windrow';
import { startRabbitMqBridge } from '../../bridges/rabbitmq/bridge.ts';
import { nabFiles, nabReadings } from '../oracles/nab.ts';
import { firstDifference, sensorOracle } from '../oracles/windows.ts';
import { describeWithData, describeWithTool } from '../support/needs.ts';
import { startDev, startProcess } from '../support/processes.ts';
import { rabbitMqTool, startRabbitMq } from '../support/rabbitmq.ts';
import { eventually, freePort, scratchFolder } from '../support/scratch.ts';
import { startStack } from '../support/stack.ts';

const JOB = 'sensor-average';
const readings = (count: number) =>
  Array.from({ length: count }, (_, i) => `s${i % 50},${i % 7},${1_700_000_000_000 + i}`);

describeWithTool('the RabbitMQ bridge', rabbitMqTool, () => {
  let broker: Awaited<ReturnType<typeof startRabbitMq>>;
  beforeAll(async () => {
    broker = await startRabbitMq();
  });
  afterAll(() => broker?.stop());

  function startBridge(options, needs) {
    const bridge = startRabbitMqBridge({ url: broker.url, queueArguments: {}, ...options }, needs);
    onTestFinished(() => bridge.stop());
    return bridge;
  }

  describeWithData('with the road sensors', () => {
    it.each([1, 4])(
      'gives the oracle its rows on %i shard(s), the last with no further input',
      async (shards) => {
        const roads = nabFiles()
          .filter((file) => !file.includes('machine'))
          .flatMap(nabReadings)
          .sort((a, b) => a.time - b.time);
        const expected = sensorOracle(roads, 300_000);
        await broker.publish(
          `roads${shards}`,
          roads.map(({ urn, value, time }) => `${urn},${value},${time}`),
        );
        const stack = await startStack([sensorAverage.with({ idle: '2s' })], shards);
        startBridge({ queue: `roads${shards}` }, stack.bridgeNeeds);
        await stack.reaches(JOB, { received: roads.length, counted: roads.length });
        await stack.closes(JOB, roads.at(-1).time - 300_000);

        // In silence event time moves with the clock, so the last window has five minutes to go. They pass here.
        const realNow = Date.now;
        const clock = vi.spyOn(Date, 'now').mockImplementation(() => realNow() + 320_000);
        onTestFinished(() => clock.mockRestore());
        await stack.closes(JOB, Date.parse(expected.at(-1).end));
        expect(firstDifference(await stack.rows(JOB), expected)).toBeUndefined();
      },
      240_000,
    );
  });

  it('acks nothing, and holds no more than its prefetch, until Kinesis accepts', async () => {
    await broker.publish('held', readings(500));
    const stack = await startStack([sensorAverage]);
    const { stream, telemetry } = stack.bridgeNeeds;
    const put = vi.fn().mockRejectedValue(new Error('down'));
    const bridge = startBridge(
      { queue: 'held', prefetch: 100 },
      { telemetry, stream: { listShards: () => stream.listShards(), put } },
    );
    await eventually(() => expect(put.mock.calls.length).toBeGreaterThan(3));
    expect(bridge.health()).toMatchObject({ received: 100, forwarded: 0, problem: expect.stringContaining('Kinesis') });
    expect(await broker.depth('held')).toBe(400);
    put.mockImplementation((entries) => stream.put(entries));
    await stack.reaches(JOB, { received: 500, counted: 500 });
  });

  it('says what to change after a 406, a missing queue, a wrong password or an unknown certificate', async () => {
    await broker.publish('no-ttl', []);
    const { bridgeNeeds } = await startStack([sensorAverage]);
    for (const [options, advice] of [
      [{ queueArguments: undefined }, /406.*x-message-ttl.*make it passive/],
      [{ queue: 'absent', passive: true }, /does not exist/],
      [{ password: 'hunter2' }, /change the user name or password/],
      [{ url: broker.tlsUrl }, /give the bridge its CA/],
    ]) {
      const bridge = startBridge({ queue: 'no-ttl', ...options }, bridgeNeeds);
      await eventually(() => expect(bridge.health().problem).toMatch(advice), 20_000);
      expect(bridge.health().problem).not.toMatch(/hunter2|guest/);
    }
  });

  it('speaks amqps, and carries on after its consumer is cancelled', async () => {
    const stack = await startStack([sensorAverage]);
    await startBridge({ queue: 'tls', url: broker.tlsUrl, ca: broker.ca }, stack.bridgeNeeds).ready;
    await broker.withChannel((channel) => channel.deleteQueue('tls'));
    await broker.publish('tls', readings(10));
    await stack.reaches(JOB, { counted: 10 });
  });

  it('carries on, and counts once, after the broker closes its channel in mid-stream', async () => {
    await broker.publish('closed', readings(5000), String);
    const stack = await startStack([sensorAverage]);
    // The broker closes a channel that acks a message which it never had.
    const channels = await broker.withChannel((channel) => Object.getPrototypeOf(Object.getPrototypeOf(channel)));
    const { ack } = channels;
    const spy = vi.spyOn(channels, 'ack').mockImplementationOnce(function () {
      ack.call(this, { fields: { deliveryTag: 1e9 } });
    });
    onTestFinished(() => spy.mockRestore());
    const bridge = startBridge({ queue: 'closed', prefetch: 100 }, stack.bridgeNeeds);
    await stack.reaches(JOB, { counted: 5000 });
    expect(bridge.health().received).toBeGreaterThan(5000);
    await bridge.stop();
    expect(await broker.depth('closed')).toBe(0);
  });

  it('as a process, reports its health and drains on SIGTERM', async () => {
    await broker.publish('drain', readings(30_000));
    const stack = await startStack([sensorAverage]);
    const port = await freePort();
    const env = {
      WINDROW_STREAM: 'windrow',
      WINDROW_AMQP_URL: broker.url,
      WINDROW_AMQP_QUEUE: 'drain',
      WINDROW_AMQP_PASSIVE: 'true',
    };
    const limits = {
      WINDROW_AMQP_PREFETCH: '50',
      WINDROW_HEALTH_PORT: String(port),
      AWS_ENDPOINT_URL: stack.services.kinesisUrl,
    };
    const bridge = startProcess('bridges/main.ts', [], { ...env, ...limits });
    await eventually(async () =>
      expect((await (await fetch(`http://127.0.0.1:${port}`)).json()).forwarded).toBeGreaterThan(0),
    );
    expect((await bridge.end('SIGTERM')).status).toBe(0);
    const left = await broker.depth('drain');
    expect(left).toBeGreaterThan(0);
    await stack.reaches(JOB, { received: 30_000 - left });
  });

  it('counts 200,000 messages with ids once, through five kill -9s and a restart of the broker', async () => {
    await broker.publish('chaos', readings(200_000), (index) => `message ${index}`);
    const folder = scratchFolder();
    const args = [
      '--amqp',
      broker.url,
      '--queue',
      'chaos',
      '--passive',
      '--shards',
      '2',
      '--set',
      `${JOB}.window=1s`,
      '--set',
      `${JOB}.idle=1s`,
    ];
    for (let kills = 1; kills <= 5; kills++) {
      const dev = await startDev(folder, ...args);
      const before = (await dev.status(JOB)).counted;
      await eventually(async () => expect((await dev.status(JOB)).counted).toBeGreaterThan(before));
      await dev.end('SIGKILL');
    }
    expect(await broker.depth('chaos')).toBeGreaterThan(0);
    const dev = await startDev(folder, ...args);
    await broker.restart();
    await dev.closes(JOB, 1_700_000_200_000);
    expect(await broker.depth('chaos')).toBe(0);
    expect(await dev.status(JOB)).toMatchObject({ counted: 200_000, late: 0, rejected: 0 });
    expect((await dev.rows(JOB)).reduce((sum, row) => sum + row.value.count, 0)).toBe(200_000);
  }, 300_000);
});
