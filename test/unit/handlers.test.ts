import { describe, expect, it } from 'vitest';
import {
  count,
  createAggregateHandler,
  createApiHandler,
  createDeliverHandler,
  pipeline,
  sensorAverage,
  sensorListener,
  sensors,
  tumbling,
} from 'windrow';
import { apiEvent, createHarness, kinesisEvent, sqsEvent } from 'windrow/testing';
import { firstDifference, sensorOracle } from '../oracles/windows.ts';
import { kplMessage, kplRecord } from '../support/kpl.ts';
import { seeded } from '../support/random.ts';

const now = 1_700_000_100_000;
/** Sequence numbers below the harness's own, so that its ticks come after. */
const recordOf = (data: string | Uint8Array, index = 0) => ({
  sequence: String(index - 1000),
  arrival: now,
  partitionKey: 'sensors',
  data: Buffer.from(data),
});

describe('the aggregate handler', () => {
  it.each([1, 7, 200])('gives the same rows from batches of %i, each delivered twice', async (size) => {
    const random = seeded('batches');
    const readings = Array.from({ length: 200 }, (_, i) => ({
      urn: `s${random.int(0, 3)}`,
      value: random.int(0, 99),
      time: now - 900_000 + i * 4000,
    }));
    const records = readings.map(({ urn, value, time }, i) => recordOf(`${urn},${value},${time}`, i));
    const harness = createHarness(sensorAverage, { now });
    const handler = createAggregateHandler(harness.dependencies);
    for (let at = 0; at < records.length; at += size) {
      await handler(kinesisEvent(records.slice(at, at + size)));
      await handler(kinesisEvent(records.slice(at, at + size)));
    }
    await harness.advance('10m');
    expect(firstDifference(await harness.rows(), sensorOracle(readings, 300_000))).toBeUndefined();
    expect(await harness.status()).toMatchObject({ received: 200, counted: 200 });
  });

  it("reads a copy of a built-in source with the copy's own parser", async () => {
    const parse = (text: string) => ({ ...sensors.parse(text), urn: 'renamed' });
    const job = pipeline('copy')
      .from({ ...sensors, parse })
      .keyBy(({ urn }) => urn)
      .window(tumbling('1s'))
      .aggregate(count());
    const harness = createHarness(job, { now });
    await harness.send(`a,1,${now}`);
    await harness.advance('10m');
    expect(await harness.rows()).toMatchObject([{ key: 'renamed', value: 1 }]);
  });

  it('unpacks a KPL record', async () => {
    const data = kplRecord(
      kplMessage(
        'sensors',
        [1, 2].map((value) => Buffer.from(`a,${value},${now}`)),
      ),
    );
    const harness = createHarness(sensorAverage, { now });
    await createAggregateHandler(harness.dependencies)(kinesisEvent([recordOf(data)]));
    await harness.advance('10m');
    expect(await harness.rows()).toMatchObject([{ value: { count: 2, mean: 1.5 } }]);
  });
});

describe('the API handler', () => {
  const api = createApiHandler({
    ...createHarness(sensorAverage).dependencies,
    tokens: async () => ({ ingest: 'in', read: 'out' }),
  });

  it.each([
    ['GET', '/status', 'out', 200, 'sensor-average'],
    ['GET', '/status', 'in', 401, 'read token'],
    ['POST', '/events/sensors', 'out', 401, 'ingest token'],
    ['POST', '/events/sensor', 'in', 404, 'Did you mean'],
    ['GET', '/results/sensor-average?limit=1001', 'out', 400, 'limit'],
    ['GET', '/results/sensor-average?cursor=x', 'out', 400, 'cursor'],
    ['GET', '/results/sensor-average?from=noon', 'out', 400, 'from'],
    ['GET', '/nothing', 'out', 404, 'GET /status'],
  ])('answers %s %s with the token %s by %i', async (method, target, token, statusCode, text) => {
    const reply = await api(apiEvent(method, target, { headers: { 'X-WINDROW-Token': token } }));
    expect(reply).toMatchObject({ statusCode, body: expect.stringContaining(text) });
  });

  it("takes a REST API's event", async () => {
    const event = {
      httpMethod: 'POST',
      path: '/events/sensors',
      headers: { 'X-Windrow-Token': 'in' },
      body: `a,1,${now}`,
    };
    expect(await api(event)).toMatchObject({ statusCode: 200, body: '{"accepted":1}' });
  });
});

describe('the deliver handler', () => {
  it("logs sensor-listener's readings, and fails only the message that it cannot use", async () => {
    const harness = createHarness(sensorListener, { now });
    await harness.send(`a,1,${now}`);
    const logged = [];
    const deliver = createDeliverHandler({ ...harness.dependencies, logRow: (row) => logged.push(row.value) });
    const body = JSON.stringify({
      version: 1,
      pipeline: 'sensor-listener',
      sink: 'log',
      issuedAt: now,
      rows: harness.queued,
    });
    const reply = await deliver(
      sqsEvent([
        { id: 'good', body },
        { id: 'bad', body: '?' },
      ]),
    );
    expect(reply.batchItemFailures).toEqual([{ itemIdentifier: 'bad' }]);
    expect(logged).toEqual([{ urn: 'a', value: 1, timestamp: now }]);
  });
});
