import { describe, expect, it } from 'vitest';
import { distinct, percentile, stddev } from 'windrow';
import { packAccumulators, unpackAccumulators } from '../../functions/engine/aggregates/packing.ts';
import { decode, encode } from '../../functions/state/codec.ts';
import { seeded } from '../support/random.ts';

const same = (value) => value;
const stored = (aggregator, accumulator) => encode(packAccumulators([accumulator], aggregator));

/** Folds `count` values into several accumulators, stores each, and merges them in a random order. */
function sketchOf(aggregator, count: number, valueAt: (at: number) => unknown, random) {
  const parts = Array.from({ length: random.int(1, 6) });
  for (let at = 0; at < count; at++) {
    const input = aggregator.select(valueAt(at));
    const part = at % parts.length;
    parts[part] = parts[part] === undefined ? aggregator.first(input) : aggregator.add(parts[part], input);
  }
  const pool = parts
    .filter(Boolean)
    .map((part) => unpackAccumulators(decode(stored(aggregator, part)), 1, aggregator)[0]);
  const draw = () => pool.splice(random.int(0, pool.length - 1), 1)[0];
  while (pool.length > 1) pool.push(aggregator.merge(draw(), draw()));
  return pool[0];
}

describe('percentile', () => {
  const SHAPES = {
    latencies: (random) => 20 / (1 - random.next()) ** 1.5,
    'around zero': (random) => random.int(-300, 300) / 10,
    'of every size': (random) => (random.next() - 0.3) * 10 ** random.int(-322, 307),
    'far from zero': (random) => 1e9 + random.next(),
  };

  function holds(shape: string, count: number, seed: number) {
    const random = seeded(`${shape} ${seed}`);
    const values = Float64Array.from({ length: count }, () => SHAPES[shape](random) + 0);
    const sketch = sketchOf(percentile(0, same), count, (at) => values[at], random);
    values.sort();
    for (const thousandths of [0, 1, 70, 500, 950, 999, 1000, random.int(0, 1000)]) {
      const exact = values[Math.max(1, Math.ceil((thousandths * count) / 1000)) - 1];
      const given = percentile(thousandths / 1000, same).result(sketch);
      expect(Math.abs(given - exact), `${shape}, ${count} values, seed ${seed}`).toBeLessThanOrEqual(
        Math.abs(exact) / 100,
      );
    }
    return sketch;
  }

  it.each(Object.keys(SHAPES))('of values %s is within a hundredth', (shape) => {
    for (let seed = 0; seed < 60; seed++) holds(shape, Math.ceil(1.15 ** seed), seed);
  });

  it('of ten million values is within 1%, in a few kilobytes', { tags: 'slow' }, () => {
    expect(stored(percentile(0, same), holds('latencies', 10_000_000, 0)).length).toBeLessThan(25_000);
  });

  it('takes the rank that decimals give, and a value that was seen', () => {
    const sketch = sketchOf(percentile(0, same), 100, (at) => at + 1.5, seeded(1));
    expect([0.07, 0.55, 0.571].map((q) => percentile(q, same).result(sketch))).toEqual([7.5, 55.5, 58.5]);
  });

  it('is the same in any order of merging', () => {
    const [one, another] = [1, 2].map((seed) =>
      sketchOf(percentile(0, same), 9000, (at) => Math.sin(at) * 50, seeded(seed)),
    );
    expect(one).toEqual(another);
  });

  it.each([95, -0.1, Number.NaN, same])('refuses %s for a fraction', (q) => {
    expect(() => percentile(q, same)).toThrow('0.95');
  });
});

describe('distinct', () => {
  const aggregator = distinct(same);
  const NAMES = [
    (n: number) => n,
    (n: number) => `visitor-${n}`,
    (n: number) => `10.${(n >> 16) & 255}.${(n >> 8) & 255}.${n & 255}`,
    (n: number) => `${n.toString(36)}@example.org`,
  ];
  const countOf = (count: number, seed: number, repeats = 1.5) => {
    const random = seeded(seed);
    const [name, from] = [NAMES[seed % NAMES.length], random.int(0, 1e6)];
    return sketchOf(aggregator, Math.ceil(count * repeats), (at) => name(from + (at % count)), random);
  };

  it('is exact up to 1,000', () => {
    const counts = [1, 2, 37, 500, 999, 1000, 1000, 1000];
    expect(counts.map((count, seed) => aggregator.result(countOf(count, seed, 3)))).toEqual(counts);
  });

  it('is within 3% from there on', () => {
    for (let seed = 0; seed < 100; seed++) {
      const count = Math.floor(1001 * 1.055 ** seed);
      expect(Math.abs(aggregator.result(countOf(count, seed)) / count - 1), `${count}`).toBeLessThan(0.03);
    }
  });

  it('is within 3% of ten million, in a few kilobytes', { tags: 'slow' }, () => {
    const sketch = countOf(10_000_000, 1, 1);
    expect(Math.abs(aggregator.result(sketch) / 10_000_000 - 1)).toBeLessThan(0.03);
    expect(stored(aggregator, sketch).length).toBeLessThan(15_000);
  });

  it.each([900, 1001, 4000])('of %i values is the same in any order of merging', (count) => {
    const [one, another] = [1, 2].map((seed) => sketchOf(aggregator, 2 * count + 7, (at) => at % count, seeded(seed)));
    expect(one).toEqual(another);
  });

  it.each([undefined, null, Number.NaN, {}])('refuses %s', (value) => {
    expect(() => aggregator.select(value)).toThrow('distinct() needs text or a number');
  });
});

it('stddev is not lost in values that are far from zero', () => {
  const sketch = sketchOf(stddev(same), 3000, (at) => 1e12 + (at % 3), seeded(1));
  expect(stddev(same).result(sketch)).toBeCloseTo(Math.sqrt(2000 / 2999), 3);
});
