import { execFile } from 'node:child_process';
import { createServer } from 'node:http';
import { promisify } from 'node:util';
import { XPublisher } from 'zeromq';
import { close, listen } from '../../cli/local/servers.ts';
import { startRabbitMq } from '../support/rabbitmq.ts';
import { WORKLOADS } from './workloads.ts';

const ShardId = 'shardId-000000000000';
const ACKNOWLEDGEMENT = JSON.stringify({
  Shards: [{ ShardId, HashKeyRange: { StartingHashKey: '0', EndingHashKey: String(2n ** 128n - 1n) } }],
  Records: [{ ShardId }],
});

const consume = async (settings: object) =>
  JSON.parse(
    (
      await promisify(execFile)(process.execPath, [
        '--import',
        'tsx',
        'test/bench/consumer.ts',
        JSON.stringify(settings),
      ])
    ).stdout,
  );

function linesOf({ lines }, count: number) {
  const lineAt = lines();
  return Array.from({ length: count }, (_, i) => lineAt(i));
}

async function overZmq(count: number, settings: object) {
  const lines = linesOf(WORKLOADS.B, count);
  const publisher = new XPublisher({ noDrop: true, linger: 0, sendHighWaterMark: 0 });
  await publisher.bind('tcp://127.0.0.1:*');
  const consuming = consume({ url: publisher.lastEndpoint, count, ...settings });
  await publisher.receive();
  for (const line of lines) await publisher.send(line);
  return consuming.finally(() => publisher.close());
}

export async function benchBridges() {
  const kinesis = createServer((request, response) => request.resume().on('end', () => response.end(ACKNOWLEDGEMENT)));
  const endpoint = await listen(kinesis);
  const broker = await startRabbitMq();
  async function overAmqp(count: number, settings) {
    await broker.withChannel((channel) => channel.deleteQueue('bench'));
    await broker.publish('bench', linesOf(WORKLOADS.A, count), String);
    // While Kinesis is down, the bridge takes only its prefetch.
    return consume({ url: broker.url, count: settings.isDown ? 2000 : count, ...settings });
  }
  const figures = {};
  for (const [name, over, count] of [
    ['zmq', overZmq, 300_000],
    ['rabbitmq', overAmqp, 60_000],
  ]) {
    const [bare, bridge, tenth] = [
      await over(count, {}),
      await over(count, { endpoint }),
      await over(count / 10, { endpoint }),
    ];
    const down = await over(count, { endpoint: 'http://127.0.0.1:1', isDown: true });
    figures[name] = {
      rate: bridge.rate,
      ratio: bridge.rate / bare.rate,
      peakMb: [tenth.peakMb, bridge.peakMb],
      peakMbWhileDown: down.peakMb,
    };
  }
  await Promise.all([broker.stop(), close(kinesis)]);
  return { bridges: figures };
}
