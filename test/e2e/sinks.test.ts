import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { GetRecordsCommand, GetShardIteratorCommand } from '@aws-sdk/client-kinesis';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { kinesisSink, orionSink, pipeline, secret, sensorAverage, sensors, webhook } from 'windrow';
import { DeliveryQueue } from '../../cli/local/delivery-queue.ts';
import { eventually, recordingServer, scratchFolder } from '../support/scratch.ts';
import { startStack } from '../support/stack.ts';

const T = 1_700_000_000_000;

describe('sinks', () => {
  it('each get the row with one id, although one hangs and one fails at first', async () => {
    const hanging = await recordingServer(() => undefined);
    const flaky = await recordingServer((_, count) => [count === 1 ? 500 : 200]);
    const orion = await recordingServer();
    const job = sensorAverage.with({ window: '1s', outOfOrder: 0, idle: '200ms' }).to(
      webhook(hanging.url),
      webhook(`${flaky.url}/secret-path`, { headers: { authorization: secret('hook/key') } }),
      orionSink(orion.url, (row) => ({
        method: 'PUT',
        path: ['v2', row.key],
        headers: { 'x-id': row.id },
        body: String(row.value.mean),
      })),
      kinesisSink('rows'),
    );
    vi.stubEnv('WINDROW_SECRET_HOOK_KEY', 'Bearer secret');
    const stack = await startStack([job]);
    await stack.call('/events/sensors', `a/b,4,${T}`);
    await eventually(() => expect([flaky.requests.length, orion.requests.length]).toEqual([2, 1]));

    const [row] = JSON.parse(flaky.requests[0].body).rows;
    expect(row).toMatchObject({ id: expect.stringMatching(/^\w{32}$/), key: 'a/b', value: { mean: 4 } });
    expect(flaky.requests[1]).toMatchObject({
      body: flaky.requests[0].body,
      headers: { authorization: 'Bearer secret' },
    });
    expect(orion.requests).toMatchObject([
      { method: 'PUT', url: '/v2/a%2Fb', body: '4', headers: { 'content-type': 'text/plain', 'x-id': row.id } },
    ]);
    const { kinesis } = stack.services;
    const start = new GetShardIteratorCommand({
      StreamName: 'rows',
      ShardId: 'shardId-000000000000',
      ShardIteratorType: 'TRIM_HORIZON',
    });
    await eventually(async () => {
      const { Records } = await kinesis.send(new GetRecordsCommand(await kinesis.send(start)));
      expect(Records.map(({ Data }) => JSON.parse(Buffer.from(Data).toString()))).toEqual([row]);
    });
    expect(JSON.stringify([await stack.call('/status'), await stack.list('deliveries', job.name)])).not.toContain(
      'secret',
    );
  });

  it('of a pipeline with no window get each value', async () => {
    const hook = await recordingServer();
    const stack = await startStack([
      pipeline('each')
        .from(sensors)
        .map((r) => r.value)
        .to(webhook(hook.url)),
    ]);
    await stack.call('/events/sensors', `a,1,${T}\na,1,${T}`);
    await eventually(() => expect(hook.requests).toHaveLength(1));
    const { rows } = JSON.parse(hook.requests[0].body);
    expect(rows).toMatchObject([{ value: 1, key: null }, { value: 1 }]);
    expect(rows[0].id).not.toBe(rows[1].id);
  });

  it('leave a message that keeps failing among the dead letters, even across a restart', async () => {
    const folder = scratchFolder();
    await new DeliveryQueue(folder).send([{ body: 'rows' }]);
    const queue = new DeliveryQueue(folder);
    onTestFinished(() => queue.stop());
    queue.start(async ({ Records: [{ messageId }] }) => {
      await queue.postpone(messageId, 0);
      return { batchItemFailures: [{ itemIdentifier: messageId }] };
    });
    await eventually(() => expect(readdirSync(join(folder, 'dead-letters'))).toHaveLength(1));
    expect(readdirSync(join(folder, 'deliveries'))).toEqual([]);
  });
});
