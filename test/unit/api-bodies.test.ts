import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { deviceCounts, log, pipeline, sensorAverage } from 'windrow';
import { createSplitter } from '../../functions/input/lines.ts';
import { startApi } from '../support/api.ts';

const MB = 1024 * 1024;
const READING = 'a,1,1700000000\n';
const PIPELINES = [sensorAverage, deviceCounts];

/** A good reading first, which must not be stored if the rest is refused. */
const packed = (text: string, times = 1) =>
  Buffer.concat([READING, ...Array(times).fill(text)].map((each) => gzipSync(each)));
const notification = (entities: number, more = {}) =>
  JSON.stringify({ ...more, data: Array(entities).fill({ id: 'a', type: 'b' }) });
const nested = (depth: number) => `{"a":${'['.repeat(depth)}${']'.repeat(depth)}}`;

describe('a body that would become too much is refused, by the name of the limit, with nothing stored', {
  tags: 'slow',
}, () => {
  const longTenant = { 'fiware-service': 's'.repeat(600), 'fiware-servicepath': '/'.repeat(600) };
  const readingsOfNoDevice = `value,timestamp\n${'1,2024-01-01\n'.repeat(20_000)}`;
  it.each([
    ['the body itself', '/events/sensors', () => 'x'.repeat(4 * MB + 1), 413, /over 4194304 bytes/],
    ['short lines', '/events/sensors', () => READING + 'x\n'.repeat(1_000_000), 413, /over 1000000 events/],
    ['an array', '/events/sensors', () => gzipSync(`[${'{},'.repeat(1_000_001)}]`), 413, /over 1000000 events/],
    ['blank lines', '/events/sensors', () => packed(`${' '.repeat(MB)}\n`, 40), 413, /unpacks to over 33554432 bytes/],
    ['long lines', '/events/sensors', () => packed(`${'x'.repeat(MB)}\n`, 17), 413, /over 16777216 characters/],
    ['one line', '/events/sensors', () => packed('x'.repeat(MB), 20), 400, /line 2 runs past 4194304 characters/],
    ['the reasons for junk', '/events/orion', () => '{x}\n'.repeat(200_000), 413, /over 16777216 characters/],
    [
      'a device on each line',
      `/events/sensors?device=${'d'.repeat(1000)}`,
      () => readingsOfNoDevice,
      413,
      /characters/,
    ],
    ["the device's name", `/events/sensors?device=${'d'.repeat(1025)}`, () => READING, 400, /over 1024 characters/],
    ['nesting', '/notify', () => nested(65), 400, /nested more than 64 deep/],
    ['nesting past all reason', '/notify', () => nested(2_000_000), 413, /over 300000 arrays and objects/],
    ['a tenant on each entity', '/notify', () => notification(20_000), 413, /over 16777216 characters/],
  ])('%s', async (_, path, body, status, error) => {
    const api = startApi(PIPELINES);
    expect(await api.call(path, body(), longTenant)).toEqual({ status, error: expect.stringMatching(error) });
    expect(api.stored).toEqual([]);
  });

  it.each([
    ['/events/sensors', READING.repeat(100_000), '10s'],
    ['/events/orion', `${notification(1)}\n`.repeat(40_000), '10s'],
    ['/notify', notification(1), '2s'],
  ])('the time to read a body for %s', async (path, body, limit) => {
    let now = 0;
    const api = startApi(PIPELINES, { clock: { now: () => (now += 1500) } });
    expect(await api.call(path, body)).toEqual({
      status: 413,
      error: expect.stringContaining(`over ${limit} to read`),
    });
    expect(api.stored).toEqual([]);
  });

  it("the time that a source's id() takes", async () => {
    const id = (text: string) => {
      while (text === 'stuck');
      return text;
    };
    let calls = 0;
    // After the request's start and the reading's, all but half a second of the time has gone.
    const clock = { now: () => (++calls > 2 ? 9500 : 0) };
    const api = startApi(
      [
        pipeline('job')
          .from({ name: 'own', parse: (text) => text, id })
          .to(log()),
      ],
      { clock },
    );
    expect(await api.call('/events/own', 'fine\nstuck')).toEqual({
      status: 413,
      error: expect.stringContaining('id()'),
    });
    expect(api.stored).toEqual([]);
  });
});

describe('a body within the limits', () => {
  it('is stored whole, with exactly as many events as are allowed', { tags: 'slow' }, async () => {
    const api = startApi(PIPELINES);
    const lines = Array.from({ length: 1_000_000 }, (_, n) => `${n % 997},1,1`);
    expect(await api.call('/events/sensors', gzipSync(lines.join('\r\n')))).toEqual({ status: 200, accepted: 1e6 });
    expect(api.stored.join() === lines.join()).toBe(true);
  });

  it.each(['sensors', 'orion'])('has JSON too large to parse as one bad event of %s', async (source) => {
    const api = startApi(PIPELINES);
    const body = `${nested(1_000_000)}\n${notification(1)}`;
    expect(await api.call(`/events/${source}`, body)).toEqual({ status: 200, accepted: 2 });
    expect(api.stored[0]).toBe(body.slice(0, 16 * 1024));
  });

  it("keeps a notification's tenant", async () => {
    const api = startApi(PIPELINES);
    await api.call('/notify', notification(2), { 'fiware-service': 'farm', 'fiware-servicepath': '/a,/b' });
    expect(api.stored.map((text) => JSON.parse(text).entity)).toMatchObject([
      { service: 'farm', servicePath: '/a' },
      { service: 'farm', servicePath: '/b' },
    ]);
  });
});

it('lines and their numbers do not depend on where the text is cut', () => {
  const pieces = fc.array(fc.string({ unit: fc.constantFrom('a', ' ', '\r', '\n'), maxLength: 4 }));
  const property = fc.property(pieces, (texts) => {
    const read = [...texts, undefined].flatMap(createSplitter());
    const lines = texts.join('').replaceAll('\r\n', '\n').replaceAll('\r', '\n').split('\n');
    expect(read).toEqual(lines.map((text, at) => ({ text, line: at + 1 })).filter(({ text }) => text.includes('a')));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
