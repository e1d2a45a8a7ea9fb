import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { connectAsync } from 'mqtt';
import { XPublisher } from 'zeromq';
import { writeImageContext } from '../../bridges/image.ts';
import { close, listen } from '../../cli/local/servers.ts';
import { startMosquitto } from '../support/mosquitto.ts';
import { startRabbitMq } from '../support/rabbitmq.ts';
import { freePort } from '../support/scratch.ts';
import { median, ROUNDS, scratch } from './tools.ts';
import { peakMb } from './usage.ts';
import { linesOf, WORKLOADS } from './workloads.ts';

const ShardId = 'shardId-000000000000';
const ACKNOWLEDGEMENT = JSON.stringify({
  Shards: [{ ShardId, HashKeyRange: { StartingHashKey: '0', EndingHashKey: String(2n ** 128n - 1n) } }],
  Records: [{ ShardId }],
});
const PREFETCH = 2000;

/** Acknowledges every call, or fails every call. */
async function startKinesis(status: number) {
  const server = createServer((request, response) =>
    request.resume().on('end', () => response.writeHead(status).end(status === 200 ? ACKNOWLEDGEMENT : '{}')),
  );
  return { url: await listen(server), stop: () => close(server) };
}

/** The bundle and the arguments that the image runs. */
function imageCommand() {
  writeImageContext(scratch);
  const [, ...args] = JSON.parse(/^CMD (.*)/m.exec(readFileSync(join(scratch, 'Dockerfile'), 'utf8'))[1]);
  return { args, cwd: scratch };
}

/** Runs a consumer until it has dealt with `count` messages. Its rate is of those that it forwarded. */
async function consume({ args, cwd, kinesis, isDown }, source: object, count: number) {
  const port = await freePort();
  const env = { WINDROW_STREAM: 'bench', WINDROW_HEALTH_PORT: port, AWS_ENDPOINT_URL_KINESIS: kinesis, ...source };
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, ...env }, stdio: 'ignore' });
  async function until(isDone) {
    for (const giveUpAt = performance.now() + 120_000; performance.now() < giveUpAt; await setTimeout(20)) {
      const health = await fetch(`http://127.0.0.1:${port}`).then(
        (reply) => reply.json(),
        () => undefined,
      );
      if (health && isDone(health)) return { ...health, at: performance.now() };
    }
    throw new Error(`node ${args.join(' ')} did not finish`);
  }
  try {
    const from = await until(({ received }) => received > 0);
    const to = await until(({ received, forwarded, dropped }) => (isDown ? received : forwarded + dropped) >= count);
    if (isDown) await setTimeout(10_000);
    const rate = ((to.forwarded - from.forwarded) * 1000) / (to.at - from.at);
    return { rate, dropped: to.dropped, peakMb: peakMb(child.pid) };
  } finally {
    if (child.kill('SIGKILL')) await once(child, 'exit');
  }
}

async function overZmq(lines: string[], consumer) {
  const publisher = new XPublisher({ noDrop: true, linger: 0, sendHighWaterMark: 0 });
  await publisher.bind('tcp://127.0.0.1:*');
  const consuming = consume(consumer, { WINDROW_ZMQ_ENDPOINTS: publisher.lastEndpoint }, lines.length);
  await publisher.receive();
  for (const line of lines) await publisher.send(line);
  return consuming.finally(() => publisher.close());
}

async function overAmqp(broker, lines: string[], consumer) {
  await broker.withChannel((channel) => channel.deleteQueue('bench'));
  await broker.publish('bench', lines, String);
  const source = { WINDROW_AMQP_URL: broker.url, WINDROW_AMQP_QUEUE: 'bench', WINDROW_AMQP_PASSIVE: true };
  return consume(consumer, source, consumer.isDown ? PREFETCH : lines.length);
}

/** The messages wait in the consumer's session, as they would after an outage. */
async function overMqtt(lines: string[], consumer) {
  const broker = await startMosquitto();
  try {
    const session = await connectAsync(broker.url, {
      clientId: 'bench',
      clean: false,
      protocolVersion: 5,
      properties: { sessionExpiryInterval: 3600, receiveMaximum: PREFETCH },
    });
    await session.subscribeAsync('bench/#', { qos: 1 });
    await session.endAsync();
    await broker.publish(lines.map((line, index) => [`bench/${index % 100}`, line]));
    const source = { WINDROW_MQTT_URL: broker.url, WINDROW_MQTT_TOPICS: 'bench/#', WINDROW_MQTT_CLIENT_ID: 'bench' };
    return await consume(consumer, source, consumer.isDown ? PREFETCH : lines.length);
  } finally {
    await broker.stop();
  }
}

async function compare(over, lines: string[], consumers) {
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    rounds.push({
      bare: await over(lines, consumers.bare),
      bridge: await over(lines, consumers.bridge),
      tenth: await over(lines.slice(0, lines.length / 10), consumers.bridge),
    });
  }
  const middle = (run: string, figure: string) => median(rounds.map((round) => round[run][figure]));
  return {
    rate: middle('bridge', 'rate'),
    bareRate: middle('bare', 'rate'),
    ratio: middle('bridge', 'rate') / middle('bare', 'rate'),
    rounds: rounds.map(({ bare, bridge }) => bridge.rate / bare.rate),
    dropped: middle('bridge', 'dropped'),
    peakMb: { tenth: middle('tenth', 'peakMb'), all: middle('bridge', 'peakMb') },
    peakMbWhileDown: (await over(lines, consumers.cutOff)).peakMb,
  };
}

async function withConsumers(use) {
  const [up, down] = await Promise.all([200, 503].map(startKinesis));
  const image = imageCommand();
  const consumers = {
    bare: { args: ['--import', 'tsx', 'test/bench/bare-consumer.ts'] },
    bridge: { ...image, kinesis: up.url },
    cutOff: { ...image, kinesis: down.url, isDown: true },
  };
  try {
    return await use(consumers);
  } finally {
    await Promise.all([up.stop(), down.stop()]);
  }
}

export const benchBridges = () =>
  withConsumers(async (consumers) => {
    const zmq = await compare(overZmq, linesOf(WORKLOADS.B, 1_000_000), consumers);
    const broker = await startRabbitMq();
    try {
      const rabbitmq = await compare(overAmqp.bind(null, broker), linesOf(WORKLOADS.A, 300_000), consumers);
      return { bridges: { zmq, rabbitmq } };
    } finally {
      await broker.stop();
    }
  });

export const benchMqtt = () =>
  withConsumers(async (consumers) => ({ mqtt: await compare(overMqtt, linesOf(WORKLOADS.A, 100_000), consumers) }));
