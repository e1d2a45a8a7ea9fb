import { ListObjectsV2Command, S3Client } from '@aws-sdk/client-s3';
import { connect } from 'amqplib';
import { expect, onTestFinished } from 'vitest';
import { XPublisher } from 'zeromq';
import { hashOf, txLine } from '../test/oracles/tangle.ts';
import { firstDifference, rank, sensorOracle } from '../test/oracles/windows.ts';
import { LARGE_ROWS, largeValue } from '../test/support/large-rows.ts';
import { jsonLines, startProcess } from '../test/support/processes.ts';
import { startRabbitMq } from '../test/support/rabbitmq.ts';
import { seeded } from '../test/support/random.ts';
import { eventually, type Received } from '../test/support/scratch.ts';
import { deploy, envFor, windrowAt } from './deployed.ts';

const T = 1_700_000_000_000;

const configFor = (api: string, lamp: string, top: number) => `
  import * as w from 'windrow';
  const quick = { window: '2s', time: 'event', outOfOrder: 0, idle: '1s' };
  export default w.defineConfig({
    api: '${api}', shards: 2, batchingWindow: 0,
    pipelines: [
      w.sensorAverage.with(quick), w.topAddresses.with({ ...quick, top: ${top} }), w.userReport,
      w.deviceCounts.with({ window: '2s' }), w.motionLamp.with({ orion: '${lamp}' }),
      ${LARGE_ROWS},
    ],
  });`;

async function ownBroker() {
  const { url, stop } = await startRabbitMq();
  onTestFinished(stop);
  return url;
}

/** Deploys to a bootstrapped emulator, feeds all four jobs, reads a row too large for one reply, and redeploys. */
export async function runFourJobs(
  endpoint: string,
  api: string,
  lamp: { url: string; requests: Received[] },
  amqpUrl?: string,
) {
  const name = `Windrow${api}${process.pid}`;
  const [{ stream, ingest, rows }, brokerUrl] = await Promise.all([
    deploy(endpoint, name, configFor(api, lamp.url, 10)),
    amqpUrl ?? ownBroker(),
  ]);

  const bridge = (settings: object) =>
    startProcess('bridges/main.ts', [], {
      ...envFor(endpoint),
      WINDROW_STREAM: stream,
      WINDROW_HEALTH_PORT: '0',
      ...settings,
    });
  const readings = Array.from({ length: 300 }, (_, i) => ({ urn: `s${i % 3}`, value: i % 17, time: T + i * 20 }));
  const connection = await connect(brokerUrl);
  const channel = await connection.createConfirmChannel();
  await channel.assertQueue(name);
  for (const { urn, value, time } of readings)
    channel.sendToQueue(name, Buffer.from(`${urn},${value},${time}`), { messageId: `${time}` });
  await channel.waitForConfirms().finally(() => connection.close());
  bridge({ WINDROW_AMQP_URL: brokerUrl, WINDROW_AMQP_QUEUE: name, WINDROW_AMQP_PASSIVE: 'true' });

  const publisher = new XPublisher({ linger: 0 });
  onTestFinished(() => publisher.close());
  await publisher.bind('tcp://127.0.0.1:*');
  bridge({ WINDROW_ZMQ_ENDPOINTS: publisher.lastEndpoint });
  await publisher.receive();
  const addresses = Array.from({ length: 200 }, (_, i) => hashOf((i * i) % 29));
  for (const [i, address] of addresses.entries()) await publisher.send(txLine(i, address, T + i));

  await ingest.call('/events/users', '{"SEX":"女"}\n{"SEX":"女"}');
  await ingest.call('/notify', JSON.stringify({ data: [{ id: 'Motion:001', type: 'Motion', count: 1 }] }));
  await eventually(async () => {
    expect(lamp.requests[0]).toMatchObject({ method: 'PATCH', url: '/v2/entities/Lamp:001/attrs?type=Lamp' });
    expect(await rows('device-counts')).toMatchObject([{ key: 'Motion', value: 1 }]);
    expect((await rows('user-report')).at(-1).value.sex).toEqual([{ key: '女', count: 2 }]);
    expect((await rows('top-addresses')).map((row) => row.value)).toEqual([rank(addresses).slice(0, 10)]);
    expect(firstDifference(await rows('sensor-average'), sensorOracle(readings, 2000))).toBeUndefined();
  }, 60_000);

  await ingest.call('/events/sensors', `large,1,${T + 60_000}`);
  await eventually(async () => expect(await rows('large', { key: 'large' })).toMatchObject([{ oversized: true }]));
  const { stdout, stderr } = await windrowAt(endpoint, 'results', 'large', '--key', 'large', '--json', '--stack', name);
  expect(
    jsonLines(stdout).map(({ value }) => value === largeValue),
    stderr,
  ).toEqual([true]);

  const absent = await windrowAt(endpoint, 'status', '--stack', 'Absent');
  expect(absent).toMatchObject({ status: 1, stderr: expect.stringContaining('Absent') });
  expect(await (await fetch(`${ingest.url}/`)).text()).toContain('<title>Windrow</title>');

  const changed = await deploy(endpoint, name, configFor(api, lamp.url, 1));
  await changed.ingest.call('/events/users', '{"SEX":"女"}');
  // So many that their deltas go by way of the bucket.
  const { int } = seeded('addresses');
  const letters = () => String.fromCharCode(...Array.from({ length: 81 }, () => int(65, 90)));
  const many = Array.from({ length: 500 }, letters);
  many.push(many[250]);
  await changed.ingest.call('/events/tangle', many.map((each, n) => txLine(1000 + n, each, T + 60_000)).join('\n'));
  await eventually(async () => {
    expect((await changed.rows('user-report')).at(-1).value.sex).toEqual([{ key: '女', count: 3 }]);
    expect((await changed.rows('top-addresses'))[1].value).toEqual(rank(many).slice(0, 1));
  }, 60_000);
  const s3 = new S3Client({ endpoint, forcePathStyle: true });
  expect((await s3.send(new ListObjectsV2Command({ Bucket: changed.bucket }))).KeyCount).toBeGreaterThan(0);
}
