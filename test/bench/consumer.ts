// A bridge, or a bare consumer that drops its messages, in a process of its own. Prints its figures as JSON.
import { setTimeout } from 'node:timers/promises';
import { KinesisClient } from '@aws-sdk/client-kinesis';
import { connect } from 'amqplib';
import { Subscriber } from 'zeromq';
import { startRabbitMqBridge } from '../../bridges/rabbitmq/bridge.ts';
import { startZmqBridge } from '../../bridges/zmq/bridge.ts';
import { clientSettings } from '../../functions/runtime/aws.ts';
import { silentTelemetry } from '../../functions/runtime/telemetry.ts';
import { KinesisStream } from '../../functions/stream/kinesis-stream.ts';
import { peakMb } from './memory.ts';

const { url, endpoint, count, isDown } = JSON.parse(process.argv[2]);
const isZmq = url.startsWith('tcp');

async function startBare() {
  const health = { received: 0, forwarded: 0, dropped: 0 };
  const take = () => Object.assign(health, { received: health.received + 1, forwarded: health.received + 1 });
  if (isZmq) {
    const socket = new Subscriber();
    socket.subscribe();
    socket.connect(url);
    void (async () => {
      for await (const _ of socket) take();
    })();
  } else {
    const channel = await (await connect(url, { noDelay: true })).createChannel();
    await channel.prefetch(2000);
    await channel.consume('bench', (message) => take().received % 1000 === 0 && channel.ack(message, true));
  }
  return { health: () => health };
}

const needs = {
  stream: new KinesisStream(new KinesisClient({ ...clientSettings(), endpoint }), 'bench'),
  telemetry: silentTelemetry,
};
const startBridge = () =>
  isZmq
    ? startZmqBridge({ endpoints: [url] }, needs)
    : startRabbitMqBridge({ url, queue: 'bench', passive: true }, needs);
const consumer = endpoint ? startBridge() : await startBare();
const until = async (isDone) => {
  while (!isDone(consumer.health())) await setTimeout(2);
  return performance.now();
};
const startedAt = await until(({ received }) => received > 0);
const endedAt = await until(({ received, forwarded, dropped }) => (isDown ? received : forwarded + dropped) >= count);
if (isDown) await setTimeout(1000);
console.log(
  JSON.stringify({
    rate: (consumer.health().forwarded * 1000) / (endedAt - startedAt),
    peakMb: peakMb(),
  }),
);
process.exit(0);
