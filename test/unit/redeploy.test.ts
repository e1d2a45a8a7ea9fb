import { describe, expect, it } from 'vitest';
import { count, pipeline, running, sensorAverage, sensors, sum, tumbling } from 'windrow';
import { createHarness } from 'windrow/testing';

const now = 1_700_000_100_000;
const totals = (aggregate) => pipeline('totals').from(sensors).window(running('2s')).aggregate(aggregate);

async function valuesAfter(harness, ...events: string[]) {
  await harness.send(...events);
  await harness.advance('2s');
  return (await harness.rows()).map((row) => row.value);
}

describe('a redeploy', () => {
  it('with changed code keeps running totals', async () => {
    const harness = createHarness(totals(sum((r) => r.value)), { now });
    await valuesAfter(harness, `a,1,${now}`);
    await harness.redeploy(totals(sum((r) => r.value * 10)));
    expect(await valuesAfter(harness, `a,2,${now}`)).toEqual([1, 21]);
    expect((await harness.status()).problems).toEqual([]);
  });

  it('with another accumulator is reported and starts empty, and a rollback resumes the old state', async () => {
    const original = totals(sum((r) => r.value));
    const harness = createHarness(original, { now });
    await valuesAfter(harness, `a,50,${now}`);
    await harness.redeploy(totals(count()));
    expect(await valuesAfter(harness, `a,50,${now}`)).toEqual([50, 1]);
    expect((await harness.status()).problems).toMatchObject([{ message: expect.stringContaining('redeployed') }]);
    await harness.advance('10m');
    await harness.redeploy(original);
    expect(await valuesAfter(harness, `a,5,${now}`)).toEqual([50, 1, 55]);
  });
});

describe('a silent source', () => {
  it('closes its window with the clock, and a backlog then revises it or is on time', async () => {
    const harness = createHarness(sensorAverage, { now });
    await harness.send(`a,1,${now}`);
    await harness.advance('309s');
    expect(await harness.rows()).toEqual([]);
    expect((await harness.status()).waiting.reason).toBe('waiting for later events, or 1 s of silence');
    await harness.advance('30d');
    await harness.send(`a,3,${now + 1}`, `a,5,${now + 300_000}`);
    await harness.advance('6m');
    expect((await harness.rows()).map((row) => [row.revision, row.value.mean])).toEqual([
      [1, 2],
      [0, 5],
    ]);
  });
});

describe('a merge that throws', () => {
  it('costs its own key the row, and is reported', async () => {
    const merge = () => JSON.parse('{');
    const job = pipeline('job')
      .from(sensors)
      .keyBy((r) => r.urn)
      .window(tumbling('1s'))
      .aggregate({ create: () => 0, add: (n) => n + 1, merge, result: (n) => n });
    const harness = createHarness(job, { now });
    await harness.send(`a,1,${now}`, `b,1,${now}`);
    await harness.send(`a,1,${now}`);
    await harness.advance('1m');
    expect(await harness.rows()).toMatchObject([{ key: 'b', value: 1 }]);
    expect((await harness.status()).problems[0].message).toContain('"a" has no row');
  });
});
