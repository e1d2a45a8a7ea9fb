import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { createAggregateHandler, defineSource, deviceCounts, log, pipeline, sensorListener, source } from 'windrow';
import { createHarness, kinesisEvent } from 'windrow/testing';
import { toEvent } from '../../bridges/messages.ts';
import { readCommits } from '../../functions/state/commit-log.ts';
import { Batch } from '../../functions/stream/batch.ts';
import { deploy, T0 } from '../support/deployment.ts';
import { kplMessage, kplRecord } from '../support/kpl.ts';

const SHARD = 'shardId-000000000000';
const declared = pipeline('job')
  .from(source('events', { n: 'number', room: { type: 'text?', from: '$topic' } }))
  .to(log());
const own = (parse, more = {}) =>
  pipeline('job')
    .from(defineSource({ name: 'events', parse, ...more }))
    .to(log());

let counter = 0;
/** Messages as a bridge packs them. */
function packed(name: string, ...messages) {
  const batch = new Batch({ source: name, messages: {} });
  for (const { body, id, topic } of messages) batch.add(toEvent(Buffer.from(body), id, topic));
  return batch.toRecord({ producer: 'bridge', counter: counter++, shard: SHARD });
}

async function after(job, ...records: Uint8Array[]) {
  const harness = createHarness(job, { now: T0 });
  await harness.dependencies.stream.put(records.map((data) => ({ partitionKey: 'any', data })));
  await harness.advance('1m');
  const rejected = await harness.listed('rejected');
  return { values: harness.queued.map(({ value }) => value), rejected, status: await harness.status() };
}

const FORMS = {
  lines: '{"n":1}\r\n\r\n{"n":2}\n',
  'an array': '[{"n":1},{"n":2}]',
  'indented objects': '{\n  "n": 1\n}\n{\n  "n": 2\n}',
  gzip: gzipSync('{"n":1}\n{"n":2}'),
};
const WAYS = {
  'a message': (body) => packed('events', { body }),
  'a plain record': (body) => Buffer.from(body),
  'a KPL record': (body) => kplRecord(kplMessage('any', [Buffer.from(body)])),
};

describe.each(Object.keys(WAYS))('%s to a declared source', (way) => {
  it.each(Object.entries({ ...FORMS, 'a table': 'x;n\n9;1\n9;2\0', rows: '1\n2' }))('may hold %s', async (_, body) => {
    expect(await after(declared, WAYS[way](body))).toMatchObject({ values: [{ n: 1 }, { n: 2 }], rejected: [] });
  });

  it('loses one line to a stray byte', async () => {
    const { values, rejected } = await after(declared, WAYS[way](Buffer.from('{"n":1,"x":"\xe9"}\n{"n":2}', 'latin1')));
    expect([values, rejected.length]).toEqual([[{ n: 2 }], 1]);
  });

  it.each([
    ['binary', Buffer.from([0x08, 0x96, 0x01, 0x0a, 0x31]), 'not UTF-8 text; it is shown in base64'],
    ['damaged', gzipSync('{"n":1}').subarray(0, 14), 'gzip data is damaged'],
    ['a bomb', gzipSync('1\n'.repeat(9_000_000)), 'unpacks to over 16777216 bytes'],
    ['a table that lacks a column', 'a,b\n1,2', 'the table has no column "n"'],
  ])('that is %s is one rejected event, kept whole', async (_, body, reason) => {
    const text = typeof body === 'string' ? body : body.toString('base64');
    expect(await after(declared, WAYS[way](body))).toMatchObject({
      values: [],
      rejected: [{ text, reason: expect.stringContaining(reason) }],
    });
  });
});

describe('a source with its own parser', () => {
  const timed = own((text) => JSON.parse(text), { time: ({ n, at }) => (n ? T0 : at) });

  it.each(Object.entries(FORMS))('gets the events of a plain record that holds %s', async (_, body) => {
    expect((await after(timed, Buffer.from(body))).values).toEqual([{ n: 1 }, { n: 2 }]);
  });

  it('still gets an array whole if it is meant for one', async () => {
    expect(
      (
        await after(
          own((text) => JSON.parse(text).length),
          Buffer.from(FORMS['an array']),
        )
      ).values,
    ).toEqual([2]);
  });

  it("gets a bridge's message whole, with its topic", async () => {
    const record = packed('events', { body: 'a\nb', topic: 'x' }, { body: '[{}]' }, { body: 'c', topic: 'y' });
    expect(
      (
        await after(
          own((text, { topic }) => `${topic} ${text}`),
          record,
        )
      ).values,
    ).toEqual(['x a\nb', 'undefined [{}]', 'y c']);
  });

  it("gets a bridge's gzipped message as it gets a plain one", async () => {
    const bodies = ['a\nb\n', gzipSync('a\nb\n'), Buffer.from([0xff, 1])];
    const { values, rejected } = await after(own(String), packed('events', ...bodies.map((body) => ({ body }))));
    expect(values).toEqual(['a\nb', 'a\nb']);
    expect(rejected).toMatchObject([{ text: '/wE=', reason: expect.stringContaining('not UTF-8') }]);
  });

  it('has its texts cut up by its split', async () => {
    const notification = JSON.stringify({ data: [1, 2].map((n) => ({ id: `e${n}`, type: 'T' })) });
    const { status } = await after(
      deviceCounts,
      packed('orion', { body: notification }, { body: 'junk' }),
      Buffer.from(notification),
    );
    expect(status).toMatchObject({ counted: 4, rejected: 1 });
  });
});

describe("a bridge's message", () => {
  it('gives its topic to each of its events, and to the list of those rejected', async () => {
    const { values, rejected } = await after(
      declared,
      packed('events', { body: '1\n2', topic: 'a' }, { body: '3', topic: 'b' }, { body: 'x', topic: 'a' }),
    );
    expect(values).toEqual([
      { n: 1, room: 'a' },
      { n: 2, room: 'a' },
      { n: 3, room: 'b' },
    ]);
    expect(rejected).toMatchObject([{ text: 'x', topic: 'a' }]);
  });

  it('with an id counts each of its events once', async () => {
    const message = { body: '1\n1\n2', id: 'm' };
    expect((await after(declared, packed('events', message), packed('events', message))).status).toMatchObject({
      counted: 3,
      duplicate: 3,
    });
  });

  it.each([
    ['21.5', [['room', 21.5, T0]]],
    ['a,21.5', [['a', 21.5, T0]]],
    [`21.5,${T0 - 1}`, [['room', 21.5, T0 - 1]]],
    [`"a","21.5","${T0 - 1}"`, [['a', 21.5, T0 - 1]]],
    [`a,21.5,${T0 - 1}\0`, [['a', 21.5, T0 - 1]]],
    [
      '{"temperature":21,"energy":1700000000,"state":"ON"}',
      [
        ['room/temperature', 21, T0],
        ['room/energy', 1_700_000_000, T0],
      ],
    ],
    ['[{"n":"t","v":1,"t":-2}]', [['t', 1, T0 - 2000]]],
    ['{"id":0,"tC":21}', [['room/0/tC', 21, T0]]],
    [
      '{"id":7,"value":1,"m":"a"}\n{"id":7,"value":2,"m":"b"}',
      [
        ['7', 1, T0],
        ['7', 2, T0],
      ],
    ],
    ['offline', []],
  ])('%j is read by sensors with its topic and arrival to hand', async (body, expected) => {
    const { values, status } = await after(sensorListener, packed('sensors', { body, topic: 'room' }));
    expect([values.map(Object.values), status.received]).toEqual([expected, Math.max(1, expected.length)]);
  });

  it.each([
    ['', 'the message is empty'],
    ['{"state":"online"}', 'none of its fields holds a number'],
    ['{"temperature":null}', 'none of its fields holds a number'],
  ])('%j is rejected by sensors for its true cause', async (body, reason) => {
    const { rejected } = await after(sensorListener, packed('sensors', { body, topic: 'room' }));
    expect(rejected).toMatchObject([{ text: body, reason }]);
  });

  it.each([
    ['columns', `time,${'a,'.repeat(60_000)}b\n${T0},1`, 'over 2000 columns'],
    ['shapes', Array.from({ length: 1001 }, (_, n) => `{"f${n}":1}`).join('\n'), 'over 1000 different sets'],
    ['copies of a long key', JSON.stringify({ device: 'd'.repeat(100_000), a: 1, b: 2 }), 'its key is too long'],
    ['copies of a long name', `time,${'n'.repeat(100_000)}\n${T0},1`, "a column's name has over"],
  ])('that would make too many %s is one rejected event', async (_, body, reason) => {
    const { rejected } = await after(sensorListener, packed('sensors', { body, topic: 'room' }));
    expect(rejected.map((each) => each.reason)).toEqual([expect.stringContaining(reason)]);
  });

  it('that takes a whole commit to read is still worked off in few', async () => {
    let now = T0;
    const split = (text: string) => {
      now += 60_000;
      return text.split(' ');
    };
    const stack = deploy([own(Number, { split })], { clock: { now: () => now } });
    await stack.commit(['1 2 3 4 5 6 7 8 9']);
    expect(stack.memory.items().filter(({ pk }) => pk.startsWith('log#'))).toHaveLength(2);
  });

  it('may take several commits, each by a new instance', async () => {
    const stack = deploy([declared], { bounds: { commitValues: 4 } });
    const lines = (from: number) => Array.from({ length: 10 }, (_, n) => from + n);
    const data = packed(
      'events',
      { body: lines(0).join('\n'), id: 'a' },
      { body: '10' },
      { body: gzipSync(lines(11).join('\n')) },
    );
    const { table } = stack.dependencies;
    const dying = { ...table, putIf: (...args) => table.putIf(...args).then(() => Promise.reject(new Error('died'))) };
    const event = kinesisEvent([{ data, partitionKey: 'any', sequence: '1', arrival: T0 }], SHARD);
    for (let tries = 0; tries < 9; tries++)
      await createAggregateHandler({ ...stack.dependencies, table: dying })(event).catch(() => {});
    await stack.fire();
    expect(stack.queued.map(({ value }) => value.n)).toEqual([...lines(0), 10, ...lines(11)]);
    let commits = 0;
    for await (const _ of readCommits(table, SHARD, 0)) commits++;
    expect(commits).toBe(6);
  });
});
