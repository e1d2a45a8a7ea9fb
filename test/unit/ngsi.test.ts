import { describe, expect, it } from 'vitest';
import { count, defineSource, mean, motionLamp, orion, orionSink, pipeline, tumbling } from 'windrow';
import { createHarness } from 'windrow/testing';
import { FiniteRun } from '../../functions/engine/finite-run.ts';
import { startApi } from '../support/api.ts';
import { recordingServer } from '../support/scratch.ts';

const NOON = Date.parse('2026-03-01T12:00:00Z');
const at = (minutes: number) => new Date(NOON + minutes * 60_000).toISOString();
const CONTEXT = 'https://example.org/farm.jsonld';
const CORE = 'https://uri.etsi.org/ngsi-ld/v1/ngsi-ld-core-context-v1.8.jsonld';
const link = (url: string) => `<${url}>; rel="http://www.w3.org/ns/json-ld#context"; type="application/ld+json"`;

const property = (value: unknown, more = {}) => ({ type: 'Property', value, ...more });
const normalized = (value: unknown, metadata = {}) => ({ type: 'Any', value, metadata });
const stamped = (value: unknown, time: string) => normalized(value, { TimeInstant: { type: 'DateTime', value: time } });
const v2 = (attributes: object) => ({ subscriptionId: 's', data: [{ id: 'e', type: 'T', ...attributes }] });
const ld = (attributes: object, more = {}) => ({ id: 'urn:n', type: 'Notification', ...v2(attributes), ...more });

const counts = pipeline('counts').from(orion).window(tumbling('1m')).aggregate(count());

/** The one event that a notification becomes by way of `POST /notify`. */
async function eventOf(body: object, headers = {}) {
  const api = startApi([counts]);
  expect(await api.call('/notify', JSON.stringify(body), headers)).toEqual({ status: 200, accepted: 1 });
  return orion.parse(api.stored[0]);
}

describe('an attribute is its bare value', () => {
  const point = { type: 'Point', coordinates: [1, 2] };
  const date = { '@type': 'Date', '@value': '2026-03-01' };

  it.each([
    [property({ value: 1 }), { value: 1 }],
    [property(date), '2026-03-01'],
    [date, '2026-03-01'],
    [property([date, 2]), ['2026-03-01', 2]],
    [property('urn:ngsi-ld:null'), null],
    [{ type: 'GeoProperty', value: point }, point],
    [point, point],
    [{ type: 'Relationship', object: 'urn:a' }, 'urn:a'],
    [{ type: 'LanguageProperty', languageMap: { de: 'Tor' } }, { de: 'Tor' }],
    [{ languageMap: { de: 'Tor' } }, { de: 'Tor' }],
    [{ type: 'VocabProperty', vocab: ['barn'] }, ['barn']],
    [{ type: 'JsonProperty', json: date }, date],
    [{ type: 'ListProperty', valueList: [3, 1] }, [3, 1]],
    [{ type: 'ListRelationship', objectList: [{ object: 'urn:a' }] }, ['urn:a']],
    [{ value: 4, unitCode: 'CEL' }, 4],
    [
      { type: 'PropertyValue', value: 4 },
      { type: 'PropertyValue', value: 4 },
    ],
    [
      [{ value: 1 }, { value: 2 }],
      [{ value: 1 }, { value: 2 }],
    ],
    [[], []],
    [[property(7, { datasetId: 'urn:d' })], 7],
    [
      [{ value: 1 }, { value: 2, datasetId: 'urn:d' }],
      [1, 2],
    ],
    [{ dataset: { '@none': 1, 'urn:d': 2 } }, [1, 2]],
  ])('in NGSI-LD: %j', async (a, value) => {
    expect((await eventOf(ld({ a }))).attributes).toEqual({ a: value });
  });

  it.each([
    [
      { a: normalized({ value: 1 }), b: normalized(null) },
      { a: { value: 1 }, b: null },
    ],
    [{ a: { value: 1 } }, { a: 1 }],
    [
      { a: { type: 'Integer', value: 1 }, b: 2 },
      { a: 1, b: 2 },
    ],
    [{ a: normalized(date) }, { a: date }],
    [
      { a: property(1, { unitCode: 'CEL', metadata: {} }), scope: '/x' },
      { a: 1, scope: '/x' },
    ],
  ])('in v2: %j', async (attributes, values) => {
    expect((await eventOf(v2(attributes))).attributes).toEqual(values);
  });

  it.each([
    [{ depth: { value: 2, unit: 'ft' } }],
    [{ depth: { value: 2 }, name: 'well' }],
    [{ serial: { type: 'PropertyValue', value: 'x1' }, name: 'well' }],
    [{ seen: { object: 'cow' }, settings: { json: true } }],
    [{ list: [{ value: 1, datasetId: 'd' }], deletedAt: 'never' }],
  ])('in v2 keyValues: %j', async (attributes) => {
    expect(await eventOf(v2(attributes))).toMatchObject({ attributes, deleted: false });
  });

  it('and a format header settles only what the body leaves open', async () => {
    const open = { a: { value: 1 } };
    const keyValues = { 'Ngsiv2-Attrsformat': 'keyValues' };
    const simplified = { 'Ngsild-Attribute-Format': 'Simplified' };
    expect((await eventOf(v2(open), keyValues)).attributes).toEqual(open);
    expect((await eventOf(v2({ a: normalized(1) }), keyValues)).attributes).toEqual({ a: 1 });
    expect((await eventOf(ld({ ...open, b: property(2), c: { vocab: 'x' } }), simplified)).attributes).toEqual({
      ...open,
      b: 2,
      c: 'x',
    });
  });

  it('and instances keep their ids and times', async () => {
    const a = [property(1, { observedAt: at(2) }), property(2, { datasetId: 'urn:d', observedAt: at(0) })];
    const { instances, observedAt } = await eventOf(ld({ a }));
    expect(instances).toEqual({
      a: [
        { value: 1, observedAt: NOON + 120_000 },
        { value: 2, datasetId: 'urn:d', observedAt: NOON },
      ],
    });
    expect(observedAt).toEqual({ a: NOON + 120_000 });
  });
});

describe('an entity', () => {
  const feature = { id: 'urn:e', type: 'Feature', geometry: null, properties: { type: ['A', 'B'], n: property(1) } };

  it.each([[[feature]], [{ type: 'FeatureCollection', features: [feature] }]])('is read from GeoJSON', async (data) => {
    expect(await eventOf(ld({}, { data }))).toMatchObject({
      id: 'urn:e',
      type: 'A',
      types: ['A', 'B'],
      attributes: { n: 1 },
    });
  });

  it.each([
    [{ type: 'Notification', data: 'hello' }],
    [{ type: 'T', contextResponses: [] }],
    [{ type: 'T', v: 1, entity: { a: 1 } }],
    [{ type: 'T', metadata: { a: 1 }, body: { b: 2 } }],
  ])('is not taken for what its names suggest: %j', async ({ type, ...attributes }) => {
    expect(await eventOf({ id: 'e', type, ...attributes })).toMatchObject({ dialect: 'v2', type, attributes });
  });

  it('may be of the type Feature', async () => {
    const event = await eventOf(ld({ type: 'Feature', properties: property(1) }));
    expect(event).toMatchObject({ type: 'Feature', attributes: { properties: 1 } });
  });

  it('is deleted by deletedAt in NGSI-LD only', async () => {
    expect((await eventOf(ld({ deletedAt: at(0) }))).deleted).toBe(true);
    expect(await eventOf(v2({ deletedAt: normalized(null) }))).toMatchObject({
      deleted: false,
      attributes: { deletedAt: null },
    });
  });

  it('is read as the first release stored it', () => {
    const entity = {
      dialect: 'ld',
      id: 'e',
      type: 'T',
      service: 'farm',
      deleted: false,
      attributes: { a: { value: 1 } },
      time: NOON,
    };
    const text = JSON.stringify({ v: 1, entity });
    expect(orion.split(text)).toEqual([text]);
    expect(orion.parse(text)).toEqual({ ...entity, types: ['T'], observedAt: {} });
    expect(orion.time(orion.parse(text))).toBe(NOON);
  });
});

describe('time', () => {
  const metadatas = [{ name: 'TimeInstant', type: 'ISO8601', value: at(1) }];
  const legacy = {
    contextResponses: [{ contextElement: { id: 'e', type: 'T', attributes: [{ name: 'a', value: '1', metadatas }] } }],
  };
  const late = { notifiedAt: at(9) };

  it.each([
    [
      'the newest observedAt',
      ld({ a: property(1, { observedAt: at(1) }), b: { value: 2, observedAt: at(0) }, c: 3 }, late),
      { a: 1, b: 0 },
      1,
    ],
    ['TimeInstant metadata', v2({ a: stamped(1, at(1)) }), { a: 1 }, 1],
    ["v1's metadata", legacy, { a: 1 }, 1],
    ["the entity's TimeInstant", v2({ a: 1, TimeInstant: at(2) }), { a: 2, TimeInstant: 2 }, 2],
    [
      "notifiedAt, past an IoT Agent's placeholder",
      ld({ a: property(1, { observedAt: '1970-01-01T00:00:00.000Z' }) }, late),
      {},
      9,
    ],
    ['notifiedAt, for a deletion', ld({ deletedAt: at(9), a: property(1, { observedAt: at(1) }) }, late), { a: 1 }, 9],
    ['none, for a blank TimeInstant', v2({ a: stamped(1, ' ') }), {}, undefined],
  ])('is %s', async (_, body, observed, minutes) => {
    const event = await eventOf(body);
    const inMinutes = (time?: number) => time && (time - NOON) / 60_000;
    expect(Object.entries(event.observedAt).map(([name, time]) => [name, inMinutes(time)])).toEqual(
      Object.entries(observed),
    );
    expect(inMinutes(orion.time(event))).toBe(minutes);
  });

  const means = pipeline('means')
    .from(orion)
    .window(tumbling('1m'))
    .aggregate(mean(({ attributes }) => Number(attributes.a)));
  const texts = [
    v2({ a: stamped(4, at(0)) }),
    ld({ a: property(6, { observedAt: at(1) }) }, { notifiedAt: at(5) }),
    v2({ a: 8 }),
  ].map((body) => JSON.stringify(body));
  const startsAndValues = (rows) => rows.map(({ start, value }) => [start, value]);

  it.each(['POST', 'a bridge', 'a plain record'])('puts events in their windows, by %s', async (way) => {
    const harness = createHarness(means, { now: NOON + 5 * 60_000 });
    const { stream, clock } = harness.dependencies;
    if (way === 'a bridge') await harness.send(...texts.map((text) => ({ text, topic: 'orion/out' })));
    else if (way === 'POST') for (const text of texts) await startApi([means], { stream, clock }).call('/notify', text);
    else await stream.put(texts.map((text) => ({ partitionKey: 'x', data: Buffer.from(text) })));
    await harness.advance('10m');
    expect(startsAndValues(await harness.rows())).toEqual([
      [at(0), 4],
      [at(1), 6],
      [at(5), 8],
    ]);
  });

  it('puts them in their windows in a run, where the simulated clock is their arrival', () => {
    const run = new FiniteRun(means.definition, { now: NOON + 3_600_000, rate: 50 });
    for (const text of texts) run.accept({ text });
    expect(startsAndValues([...run.finish()].flat())).toEqual([
      ['1970-01-01T00:00:00.000Z', 8],
      [at(0), 4],
      [at(1), 6],
    ]);
  });

  it('has only two choices for an event with none', () => {
    expect(() => defineSource({ name: 'a', parse: String, untimed: 'now' })).toThrow('use reject or arrival');
  });
});

describe('over MQTT', () => {
  const metadata = { 'Ngsild-Tenant': 'farm', Authorization: 'Bearer private' };
  const each = pipeline('each')
    .from(orion)
    .to({ name: 'nowhere', send: async () => {} });

  it.each([CONTEXT, link(CONTEXT)])('the tenant and the context are in the metadata: %s', async (Link) => {
    const harness = createHarness(each);
    const data = ['a', 'b'].map((id) => ({ id, type: 'T' }));
    await harness.send(JSON.stringify({ metadata: { ...metadata, Link }, body: ld({}, { data }) }));
    await harness.advance('1m');
    expect(harness.queued.map(({ value }) => value)).toMatchObject(
      data.map(({ id }) => ({ id, dialect: 'ld', service: 'farm', context: CONTEXT })),
    );
    expect(JSON.stringify(harness.queued)).not.toContain('private');
  });

  it('a bad notification is listed without the credentials that came with it', async () => {
    const harness = createHarness(counts);
    await harness.send(JSON.stringify({ metadata, body: ld({ id: null }) }));
    const listed = await harness.listed('rejected');
    expect(listed).toMatchObject([
      { text: expect.stringContaining('farm'), reason: expect.stringContaining('no entity id') },
    ]);
    expect(listed[0].text).not.toContain('private');
  });

  it('a context on each of many entities is bounded', async () => {
    const data = Array(20_000).fill({ id: 'e', type: 'T' });
    const text = JSON.stringify(ld({}, { data, '@context': `https://example.org/${'x'.repeat(900)}` }));
    expect(() => orion.split(text)).toThrow('over 16777216 characters');
    expect(await startApi([counts]).call('/notify', text)).toMatchObject({ status: 413 });
  });
});

describe("the lamp's command", () => {
  const motion = { id: 'urn:ngsi-ld:Motion:1', type: 'Motion', count: property(1) };

  async function commandsFor(body: object, headers = {}, settings = {}) {
    const { url, requests } = await recordingServer();
    const readSecret = async (name: string) => `value of ${name}`;
    const api = startApi([motionLamp.with({ orion: url, ...settings })], { readSecret });
    expect(await api.call('/notify', JSON.stringify(body), headers)).toMatchObject({ status: 200 });
    return requests;
  }

  it.each([
    ['a second type', ld({ ...motion, type: ['Device', 'Motion'] })],
    ['a typed value', ld({ ...motion, count: property({ '@type': 'Integer', '@value': '1' }) })],
    ['one of several instances', ld({ ...motion, count: [property(0), property(1, { datasetId: 'urn:d' })] })],
    ['a Feature', ld({ id: motion.id, type: 'Feature', properties: { type: 'Motion', count: 1 } })],
    ['an attribute called deletedAt', v2({ ...motion, count: normalized(1), deletedAt: normalized(null) })],
  ])('follows motion with %s', async (_, body) => {
    expect(await commandsFor(body)).toMatchObject([{ url: expect.stringContaining('/urn:ngsi-ld:Lamp:1/') }]);
  });

  it.each([
    ['a Link', {}, link(CONTEXT), CONTEXT],
    ['one of several links', {}, `<https://example.org/next>; rel="next", ${link(CONTEXT)}`, CONTEXT],
    ['the body', { '@context': CONTEXT }, undefined, CONTEXT],
    ['an entity, beside the core context', { data: [{ ...motion, '@context': [CONTEXT, CORE] }] }, undefined, CONTEXT],
    ['no other link', {}, '<https://example.org/next>; rel="next"', undefined],
    ['no file', {}, link('file:///context.jsonld'), undefined],
    ['no address with a password', {}, link('https://a:b@example.org/'), undefined],
    ['no text that would end the link', { '@context': `${CONTEXT}>; rel="x"\r\nA: b` }, undefined, undefined],
    ['no inline context', { '@context': [CONTEXT, { on: 'urn:on' }] }, undefined, undefined],
  ])('takes its context from %s', async (_, more, Link, context) => {
    const requests = await commandsFor(ld(motion, more), { Link });
    expect(requests.map(({ headers }) => headers.link)).toEqual([context && link(context)]);
  });

  it('takes its context, a missing tenant and its authorization from options', async () => {
    const settings = { context: CONTEXT, service: 'farm', servicePath: '/barn', authSecret: 'orion/key' };
    expect(await commandsFor(ld(motion), { Link: link(CORE), 'NGSILD-Tenant': 'own' }, settings)).toMatchObject([
      { headers: { link: link(CONTEXT), 'ngsild-tenant': 'own', authorization: 'value of orion/key' } },
    ]);
    expect(await commandsFor(v2(motion), {}, { ...settings, authHeader: 'X-Auth-Token' })).toMatchObject([
      { headers: { 'fiware-service': 'farm', 'fiware-servicepath': '/barn', 'x-auth-token': 'value of orion/key' } },
    ]);
    expect(motionLamp.with({ orion: 'http://127.0.0.1:1', ...settings }).definition.sinks[0].secrets).toEqual([
      'orion/key',
    ]);
  });

  it.each(['context', 'service', 'servicePath', 'authSecret', 'authHeader'])(
    'refuses a bad %s, and does not repeat it',
    (name) => {
      expect(() => motionLamp.with({ [name]: 'Bearer private' })).toThrow(new RegExp(`^${name} must be (?!.*private)`));
    },
  );
});

it('orionSink takes 404 as final, unless retryOn has it', async () => {
  const { url } = await recordingServer(() => [404]);
  const failureWith = (options) =>
    orionSink(url, () => ({ path: ['v2'], body: {} }), options)
      .send([{}], { signal: AbortSignal.timeout(10_000) })
      .catch(({ name }) => name);
  expect([await failureWith({ expiry: '1m' }), await failureWith({ retryOn: [404] })]).toEqual([
    'FinalSinkError',
    'Error',
  ]);
  expect(() => failureWith({ retryOn: ['404'] })).toThrow('list of HTTP statuses');
});

it("orionSink keeps its address's query, under that of the request", async () => {
  const { url, requests } = await recordingServer();
  const sink = orionSink(`${url}/iot?k=key&i=any`, () => ({ path: ['d'], query: { i: 'a b' }, body: '' }));
  await sink.send([{}], { signal: AbortSignal.timeout(10_000) });
  expect(requests[0].url).toBe('/iot/d?k=key&i=a+b');
});
