import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { count, createAggregateHandler, defineSource, pipeline, tumbling } from 'windrow';
import { close, listen } from '../../cli/local/servers.ts';
import { S3Objects } from '../../functions/aws/s3-objects.ts';
import { readCursors } from '../../functions/state/cursor.ts';
import { readLedger } from '../../functions/state/ledger.ts';
import { ObjectWriter } from '../../functions/state/objects.ts';
import { silentTelemetry } from '../../functions/stream/telemetry.ts';
import { MemoryObjects, tableWith } from '../support/memory-objects.ts';
import { answerAsS3, refuse } from '../support/s3-replies.ts';
import { shardWith } from '../support/shard.ts';

const T = 1_700_000_000_000;
const KEYS = Array.from({ length: 1500 }, (_, n) => createHash('md5').update(String(n)).digest('hex')).sort();
const ONE_EACH = KEYS.map((key) => [key, 1]);
const words = defineSource({ name: 'words', parse: (text) => text, id: (text) => text });
const counts = (groups = 1) =>
  pipeline('counts', { groups })
    .from(words)
    .keyBy((word) => word)
    .window(tumbling('1m'))
    .aggregate(count());

async function problemsIn(table) {
  const [[stateId, account]] = (await readLedger(table)).accounts;
  return JSON.stringify((await readCursors(table, stateId, account)).flatMap(({ cursor }) => cursor.problems));
}

/** The SDK's client against a server that answers as S3 does, unless `trouble.answer` is set. */
async function s3() {
  const objects = new Map<string, Buffer>();
  const trouble = { answer: undefined };
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    if (trouble.answer) trouble.answer(response);
    else answerAsS3(objects, request, body, response);
  });
  const endpoint = await listen(server);
  onTestFinished(() => close(server));
  return { objects, trouble, open: (bucket: string) => new S3Objects(bucket, { endpoint, maxAttempts: 1 }) };
}

it('blobs go into an object once they are worth one together, and small ones never', () => {
  const places = (...sizes: number[]) => {
    const writer = new ObjectWriter(tableWith(new MemoryObjects()), { objectBytes: 8192 });
    const blobs = sizes.map((size) => new Uint8Array(size));
    writer.expect(blobs);
    return blobs.map((blob) => writer.add(blob)?.from);
  };
  expect(places(8192)).toEqual([undefined]);
  expect(places(8193)).toEqual([0]);
  expect(places(4000, 4000)).toEqual([undefined, undefined]);
  expect(places(5000, 512, 5000)).toEqual([0, undefined, 5000]);
});

it.each([1, 4])("with %i groups, one object holds a large commit's deltas and ids", async (groups) => {
  const { objects, open } = await s3();
  const table = tableWith(open('own'));
  const shard = shardWith([counts(groups)], T, { table });
  await shard.send(...KEYS);
  expect(objects.size).toBe(1);
  expect(Math.max(...table.items().map(({ data }) => data.length))).toBeLessThan(1024);

  await shard.publish(...KEYS);
  await createAggregateHandler(shard.dependencies)(shard.batch());
  expect(await shard.rows()).toEqual(ONE_EACH);
  // Rows and checkpoints outlast the bucket's objects.
  objects.clear();
  expect(await shard.rows()).toEqual(ONE_EACH);
});

it('a commit whose object was not written is not made', async () => {
  const { trouble, open } = await s3();
  const shard = shardWith([counts()], T, { table: tableWith(open('own')) });
  trouble.answer = (response) => refuse(response, 403, 'AccessDenied');
  await expect(shard.send(...KEYS)).rejects.toThrow(/bucket own could not be written .*s3:PutObject/);
  expect(await shard.commits()).toEqual([]);
});

describe('an object', () => {
  async function committed(changes = {}) {
    const service = await s3();
    const table = tableWith(service.open('first'));
    const shard = shardWith([counts()], T, { table, ...changes });
    await shard.send(...KEYS);
    return { ...service, table, shard };
  }

  const denied = (response) => refuse(response, 403, 'AccessDenied');
  const cutOff = (response) => response.writeHead(206, { 'content-length': 9 }).write('a', () => response.destroy());
  it.each([
    ['is forbidden', 'first', denied, /Allow this function s3:GetObject and s3:ListBucket/],
    ["is in an earlier stack's bucket", 'second', denied, /set bucket: 'first' in the config/],
    ['has no store', undefined, undefined, /lies in the bucket first.*Set WINDROW_BUCKET/],
    ['meets a 503', 'first', (response) => refuse(response, 503, 'SlowDown'), /SlowDown.*tried again/],
    ["meets a 404 that is not S3's", 'first', (response) => response.writeHead(404).end(), /could not be read/],
    ['is cut off', 'first', cutOff, /could not be read/],
    ['is too short', 'first', (response) => response.writeHead(206).end('a'), /gave 1 bytes/],
  ])('that %s fails the work, and nothing is lost', async (_, bucket, answer, message) => {
    const { trouble, open, table, shard } = await committed();
    table.objects = bucket && open(bucket);
    trouble.answer = answer;
    await expect(shard.rows()).rejects.toThrow(message);
    await shard.publish(KEYS[0]);
    await expect(createAggregateHandler(shard.dependencies)(shard.batch())).rejects.toThrow(message);

    table.objects = open('second');
    trouble.answer = undefined;
    expect(await shard.rows()).toEqual(ONE_EACH);
    expect(await problemsIn(table)).toBe('[]');
  });

  it.each(['NoSuchKey', 'NoSuchBucket'])('that is gone with %s is reported by both functions', async (code) => {
    const warnings = [];
    const telemetry = { ...silentTelemetry, warn: (message) => warnings.push(message) };
    const { trouble, table, shard } = await committed({ telemetry });
    trouble.answer = (response) => refuse(response, 404, code);
    await shard.publish('a');
    await createAggregateHandler(shard.dependencies)(shard.batch());
    expect(warnings).toEqual([expect.stringContaining('copies of recent events may be counted')]);
    expect(await shard.rows()).toEqual([['a', 1]]);
    expect(await problemsIn(table)).toContain('rows may lack events');
  });
});
