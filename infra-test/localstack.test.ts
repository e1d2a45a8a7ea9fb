import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GetSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { connect } from 'amqplib';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { XPublisher } from 'zeromq';
import { StackClient } from '../cli/client.ts';
import { findDeployed } from '../cli/deployed.ts';
import { hashOf, txLine } from '../test/oracles/tangle.ts';
import { firstDifference, rank, sensorOracle } from '../test/oracles/windows.ts';
import { describeWithTool } from '../test/support/needs.ts';
import { startProcess } from '../test/support/processes.ts';
import { rabbitMqTool, startRabbitMq } from '../test/support/rabbitmq.ts';
import { eventually, recordingServer, scratchFolder } from '../test/support/scratch.ts';
import { hasMiniStack, startMiniStack } from './ministack.ts';

const {
  LOCALSTACK_ENDPOINT,
  LOCALSTACK_APIS = 'http,rest',
  LOCALSTACK_LAMP_HOST = '127.0.0.1',
  AMQP_URL,
} = process.env;
const tool = {
  found: (LOCALSTACK_ENDPOINT || hasMiniStack) && (AMQP_URL || rabbitMqTool.found),
  install: `scripts/emulators.sh && ${rabbitMqTool.install}`,
};
const T = 1_700_000_000_000;

const configFor = (api: string, lamp: string, top: number) => `
  import * as w from 'windrow';
  const quick = { window: '2s', time: 'event', outOfOrder: 0, idle: '1s' };
  export default w.defineConfig({
    api: '${api}', shards: 2, batchingWindow: 0,
    pipelines: [
      w.sensorAverage.with(quick), w.topAddresses.with({ ...quick, top: ${top} }), w.userReport,
      w.deviceCounts.with({ window: '2s' }), w.motionLamp.with({ orion: '${lamp}' }),
    ],
  });`;

describeWithTool('a deployment to LocalStack or MiniStack', tool, () => {
  let emulator = { endpoint: LOCALSTACK_ENDPOINT, stop: async () => {} };
  let broker = { url: AMQP_URL, stop: async () => {} };
  const env = () => ({ AWS_ENDPOINT_URL: emulator.endpoint, AWS_ENDPOINT_URL_S3: emulator.endpoint });

  async function cdk(...args: string[]) {
    const { status, stderr } = await startProcess('node_modules/aws-cdk/bin/cdk', [...args, '--no-notices'], env())
      .ended;
    expect(status, stderr).toBe(0);
  }

  beforeAll(async () => {
    [emulator, broker] = await Promise.all([
      LOCALSTACK_ENDPOINT ? emulator : startMiniStack(),
      AMQP_URL ? broker : startRabbitMq(),
    ]);
  });
  afterAll(() => Promise.all([emulator.stop(), broker.stop()]));

  async function deploy(name: string, config: string) {
    const folder = scratchFolder();
    const [file, outputsFile] = [join(folder, 'config.ts'), join(folder, 'outputs.json')];
    writeFileSync(file, config);
    const context = ['-c', `name=${name}`, '-c', `config=${file}`, '--output', join(folder, 'out')];
    await cdk('deploy', ...context, '--require-approval', 'never', '--outputs-file', outputsFile);
    const outputs = JSON.parse(readFileSync(outputsFile, 'utf8'))[name];
    // The output names a real AWS host, so only the API's id and stage are taken from it.
    const [, id, stage] = /^https?:\/\/([^.]+)\.[^/]+\/?([^/]*)/.exec(outputs.ApiUrl);
    const secrets = new SecretsManagerClient({ endpoint: emulator.endpoint });
    const clientWith = async (SecretId: string) =>
      new StackClient(
        `${emulator.endpoint}/_aws/execute-api/${id}/${stage || '$default'}`,
        (await secrets.send(new GetSecretValueCommand({ SecretId }))).SecretString,
      );
    const [ingest, read] = await Promise.all([outputs.IngestTokenSecret, outputs.ReadTokenSecret].map(clientWith));
    return {
      stream: outputs.StreamName,
      ingest,
      rows: async (job: string) => (await read.call(`/results/${job}`)).results,
    };
  }

  it('bootstraps', () => cdk('bootstrap', 'aws://000000000000/us-east-1', '--output', scratchFolder()));

  it.each(LOCALSTACK_APIS.split(','))(
    'runs all four jobs behind a %s API, and keeps totals through a redeploy',
    async (api) => {
      const name = `Windrow${api}${process.pid}`;
      const lamp = await recordingServer();
      const lampUrl = lamp.url.replace('127.0.0.1', LOCALSTACK_LAMP_HOST);
      const { stream, ingest, rows } = await deploy(name, configFor(api, lampUrl, 10));

      const bridge = (settings: object) =>
        startProcess('bridges/main.ts', [], {
          ...env(),
          WINDROW_STREAM: stream,
          WINDROW_HEALTH_PORT: '0',
          ...settings,
        });
      const readings = Array.from({ length: 300 }, (_, i) => ({ urn: `s${i % 3}`, value: i % 17, time: T + i * 20 }));
      const connection = await connect(broker.url);
      const channel = await connection.createConfirmChannel();
      await channel.assertQueue(name);
      for (const { urn, value, time } of readings)
        channel.sendToQueue(name, Buffer.from(`${urn},${value},${time}`), { messageId: `${time}` });
      await channel.waitForConfirms().finally(() => connection.close());
      bridge({ WINDROW_AMQP_URL: broker.url, WINDROW_AMQP_QUEUE: name, WINDROW_AMQP_PASSIVE: 'true' });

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

      const byName = await startProcess('cli/main.ts', ['status', '--stack', 'Absent'], env()).ended;
      expect(byName).toMatchObject({ status: 1, stderr: expect.stringContaining('Absent') });
      expect(await findDeployed(name, 'Ingest', { endpoint: emulator.endpoint })).toMatchObject({
        token: ingest.token,
      });
      expect(await (await fetch(`${ingest.url}/`)).text()).toContain('<title>Windrow</title>');

      const changed = await deploy(name, configFor(api, lampUrl, 1));
      await changed.ingest.call('/events/users', '{"SEX":"女"}');
      await changed.ingest.call('/events/tangle', [1000, 1001].map((n) => txLine(n, hashOf(n), T + 60_000)).join('\n'));
      await eventually(async () => {
        expect((await changed.rows('user-report')).at(-1).value.sex).toEqual([{ key: '女', count: 3 }]);
        expect((await changed.rows('top-addresses'))[1].value).toHaveLength(1);
      }, 60_000);
    },
    400_000,
  );
});
