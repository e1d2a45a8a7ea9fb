import { describe, expect, it } from 'vitest';
import {
  count,
  createApiHandler,
  createDeliverHandler,
  kinesisSink,
  pipeline,
  secret,
  sensors,
  snsSink,
  tumbling,
  webhook,
} from 'windrow';
import { apiEvent, createHarness, sqsEvent } from 'windrow/testing';
import { recordingServer } from '../support/scratch.ts';

const now = Date.parse('2025-01-01T12:00:00Z');
const READING = `kitchen,21,${now}`;
const ROW = { key: 'kitchen', start: '2025-01-01T12:00:00.000Z', value: 1 };
const byUrn = pipeline('job')
  .from(sensors)
  .keyBy(({ urn }) => urn);
const counts = byUrn.window(tumbling('1m')).aggregate(count());

async function delivered(job, options = {}) {
  const harness = createHarness(job, { now, ...options });
  await harness.send(READING);
  await harness.advance('2m');
  return { ...harness, ...(await createDeliverHandler(harness.dependencies)(sqsEvent(harness.deliveries))) };
}

async function call({ dependencies }, token: string, path: string, body?: string) {
  const event = apiEvent(body ? 'POST' : 'GET', path, { headers: { 'x-windrow-token': token }, body });
  const reply = await createApiHandler(dependencies)(event);
  return { status: reply.statusCode, ...JSON.parse(reply.body) };
}

describe("a harness's dependencies are all that is needed by", () => {
  it('the deliver handler, for sinks to Kinesis, to SNS and with a secret', async () => {
    const { url, requests } = await recordingServer();
    const hook = webhook(url, { headers: { authorization: secret('key') } });
    const job = counts.to(kinesisSink('out'), snsSink('alerts', { message: (row) => `${row.value} seen` }), hook);
    const { batchItemFailures, records, notices } = await delivered(job, { secrets: { key: 'Bearer abc' } });
    expect(batchItemFailures).toEqual([]);
    expect(records.map(({ stream, text }) => [stream, JSON.parse(text)])).toMatchObject([['out', ROW]]);
    expect(notices).toMatchObject([{ topic: 'alerts', subject: 'job: kitchen', message: '1 seen' }]);
    expect(requests).toMatchObject([{ headers: { authorization: 'Bearer abc' } }]);
  });

  it('the API handler, from an event to its row', async () => {
    const harness = createHarness(counts, { now });
    expect(await call(harness, 'read', '/events/sensors', READING)).toMatchObject({ status: 401 });
    expect(await call(harness, 'ingest', '/events/sensors', READING)).toMatchObject({ status: 200, accepted: 1 });
    await harness.advance('2m');
    expect(await call(harness, 'read', '/results/job')).toMatchObject({ results: [ROW] });
  });

  it('the API handler, for a command that it sends before it replies', async () => {
    const harness = createHarness(byUrn.atOnce({ quiet: '5s' }).to(kinesisSink('commands')), { now });
    await call(harness, 'ingest', '/events/sensors', READING);
    expect(harness.records.map(({ text }) => JSON.parse(text).key)).toEqual(['kitchen']);
    await harness.advance('1m');
    expect(harness.deliveries).toEqual([]);
  });
});

describe('a harness', () => {
  it('fails a sink whose secret it was not given, and says where to give it', async () => {
    const harness = await delivered(counts.to({ name: 'own', send: (_, { secret }) => secret('constructor') }));
    expect(harness.batchItemFailures).toEqual([{ itemIdentifier: harness.deliveries[0].id }]);
    const { events } = await call(harness, 'read', '/deliveries/job');
    expect(events).toMatchObject([{ reason: expect.stringMatching(/"constructor".*option secrets/) }]);
  });

  it('may be taken apart', async () => {
    const { send, redeploy, advance, rows } = createHarness(counts, { now });
    await send(READING);
    await redeploy(counts.map((seen) => seen * 10));
    await advance('2m');
    expect(await rows()).toMatchObject([{ value: 10 }]);
  });

  it.each([
    [{ now: new Date(now) }, /whole epoch milliseconds/],
    [{ now: '2025-01-01' }, /whole epoch milliseconds/],
    [{ secret: {} }, /"secret".*secrets/],
  ])('refuses %j', (options, message) => {
    expect(() => createHarness(counts, options)).toThrow(message);
  });
});
