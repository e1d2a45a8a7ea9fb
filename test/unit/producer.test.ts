import { describe, expect, it } from 'vitest';
import { Producer } from '../../functions/stream/producer.ts';
import { decodeRecord } from '../../functions/stream/record.ts';
import { World } from '../simulation/world.ts';
import { seeded } from '../support/random.ts';

const NO_DEADLINE = new AbortController().signal;

/** The events that a shard would take: not those of a retry, nor those with an id that were meant for another. */
function takenBy({ id, records }, seen: Set<string>): string[] {
  return records.flatMap(({ data }) => {
    const { shard, counter, texts, ids } = decodeRecord(data);
    const isRetry = seen.has(`${shard} ${counter}`) || !seen.add(`${shard} ${counter}`);
    return isRetry ? [] : [...texts].filter((_, i) => shard === id || !ids?.[i * 2 + 1]);
  });
}

describe('the producer', () => {
  it.each([1, 2, 3, 4, 5, 6])(
    'keeps every event, and its order on each shard, through faults (seed %i)',
    async (seed) => {
      const random = seeded(seed);
      const world = new World(random, random.int(1, 4));
      world.faultRate = 0.2;
      let accepted = 0;
      const onAccepted = (count: number) => {
        accepted += count;
      };
      const producer = new Producer({ source: 's', batchEvents: 50, onAccepted }, world);
      const texts = Array.from({ length: 3000 }, (_, i) => `${i} ${'宁'.repeat(random.pick([0, 9, 9, 900]))}`);
      for (const text of texts) {
        expect(producer.offer({ text, id: random.chance(0.5) ? text : undefined })).toBe(true);
        if (random.chance(0.002)) await new Promise(setImmediate);
      }
      expect(await producer.close(NO_DEADLINE)).toBe(0);
      expect(accepted).toBe(texts.length);
      const byShard = world.shards.map((shard) => takenBy(shard, new Set()));
      const inOrder = (some: string[]) => some.toSorted((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10));
      expect(byShard).toEqual(byShard.map(inOrder));
      expect(inOrder(byShard.flat())).toEqual(texts);
      const sizes = world.shards.flatMap(({ records }) => records.map(({ data }) => data.length));
      expect(Math.max(...sizes)).toBeLessThan(513 * 1024);
    },
  );

  it('puts at most 500 records in a call', async () => {
    const world = new World(seeded('wide'), 700);
    const calls = [];
    const put = (entries) => calls.push(entries.length) && world.stream.put(entries);
    const producer = new Producer({ source: 's' }, { clock: world.clock, stream: { ...world.stream, put } });
    for (let i = 0; i < 4000; i++) producer.offer({ text: String(i), id: String(i) });
    await producer.close(NO_DEADLINE);
    expect(Math.max(...calls)).toBe(500);
    expect(new Set(world.shards.flatMap((shard) => takenBy(shard, new Set()))).size).toBe(4000);
  });

  it.each(['text', 'bytes'])(
    'keeps the start of an oversized event that is given as %s, and says why',
    async (form) => {
      const world = new World(seeded('large'), 1);
      const producer = new Producer({ source: 's' }, world);
      const text = '宁'.repeat(100_000);
      producer.offer({ text: form === 'text' ? text : Buffer.from(text) });
      await producer.close(NO_DEADLINE);
      const { texts, problems } = decodeRecord(world.shards[0].records[0].data);
      expect(texts.at(0).slice(0, 5000)).toBe(text.slice(0, 5000));
      expect(problems).toEqual([[0, expect.stringContaining('300000 bytes')]]);
    },
  );

  it('refuses events once its buffer is full, and says how many it gave up on', async () => {
    const producer = new Producer({ source: 's', bufferBytes: 1_000_000 }, new World(seeded('full'), 1));
    const taken = Array.from({ length: 2000 }).filter(() => producer.offer({ text: 'x'.repeat(984) })).length;
    expect(taken).toBe(1000);
    expect(await producer.close(AbortSignal.abort())).toBe(1000);
  });
});
