import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decode, encode, encodeJson } from '../../functions/state/codec.ts';
import { fromColumns, toColumns } from '../../functions/state/page-columns.ts';
import { seeded } from '../support/random.ts';

const number = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }).map((each) => each + 0),
  fc.integer({ min: -5000, max: 5000 }).map((each) => each / 100),
);
const key = fc
  .array(fc.constantFrom('a', 'aa', '😀', '😁', '"', '/', 'x'.repeat(60)), { maxLength: 5 })
  .map((parts) => parts.join(''));
const stats = fc
  .array(fc.integer({ min: -5000, max: 5000 }), { minLength: 1 })
  .map((all) => ({ count: all.length, mean: all.reduce((sum, each) => sum + each / 100, 0) / all.length + 0 }));
const odd = fc.tuple(number, number).map(([count, other]) => JSON.parse(`{"__proto__":${other},"count":${count}}`));

it.each(Object.entries({ number, stats, odd }))('a page of %s values comes back exactly', (_, value) => {
  const entries = fc.array(fc.record({ key, revision: fc.nat(), value }), { minLength: 32, maxLength: 80 });
  fc.assert(
    fc.property(entries, (page) => {
      const back = fromColumns(decode(encode(toColumns(page))));
      expect(JSON.stringify(back)).toBe(JSON.stringify(page));
    }),
    { seed: 1, numRuns: 60 },
  );
});

it.each([
  { value: null },
  { value: undefined },
  { value: { b: 1, a: 1 } },
  { value: { a: 1 } },
  { value: { a: 1, b: '1' } },
  { value: [1, 1] },
  { key: null },
  { ordinal: 1 },
])('a page stays JSON if one of its rows has %j', (change) => {
  const page = Array.from({ length: 40 }, (_, at) => ({ key: `${at}`, revision: 0, value: { a: 1, b: 1 } }));
  expect(toColumns(page)).toBeDefined();
  expect(toColumns(page.with(7, { ...page[7], ...change }))).toBeUndefined();
});

it('a page of statistics takes well under the room of its JSON', () => {
  const random = seeded('page');
  const page = Array.from({ length: 300 }, (_, at) => {
    const all = Array.from({ length: random.int(2, 9) }, () => random.int(1500, 3000) / 100);
    const mean = all.reduce((sum, each) => sum + each) / all.length;
    return { key: `hall/${1000 + at}/temp`, revision: 0, value: { count: all.length, mean, max: Math.max(...all) } };
  });
  expect(encode(toColumns(page)).length).toBeLessThan(encodeJson(page.map(Object.values)).length * 0.6);
});
