import { expect, it } from 'vitest';
import { dataOf } from '../../dashboard/data/points.ts';
import { usualSpan } from '../../dashboard/data/range.ts';
import { spread } from '../../dashboard/data/values.ts';

const DAY = 86_400_000;
const rowOf = (start: number, end: number, value: unknown, key: string | null = 'a') => ({
  pipeline: 'p',
  key,
  start: new Date(start).toISOString(),
  end: new Date(end).toISOString(),
  revision: 0,
  value,
});

it('breaks a line at a null, and at a missing window unless rows come at any time', () => {
  const rows = [rowOf(50, 60, 6), rowOf(20, 30, 3), rowOf(10, 20, null), rowOf(0, 10, 1)];
  const lines = [{ label: 'a', field: 'value', rows }];
  expect(dataOf(lines, true)).toEqual([
    [10, 20, 30, 50, 60],
    [1, null, 3, null, 6],
  ]);
  expect(dataOf(lines, true, [70])[1].at(-1)).toBeNull();
  expect(dataOf([...lines, { ...lines[0], rows: [rowOf(40, 40, 4)] }], false).slice(0, 2)).toEqual([
    [10, 20, 30, 40, 60],
    [1, null, 3, undefined, 6],
  ]);
});

it('opens on a range that holds several windows, however long they are', () => {
  expect([1, 7, 31].map((days) => usualSpan([rowOf(0, days * DAY, 1)], true))).toEqual(['30d', 'all', 'all']);
});

it('keeps every field of a place in a ranking', () => {
  const places = [
    { key: 'a', count: 2 },
    { key: 'b', count: 1, share: 0.3 },
  ];
  expect(spread(rowOf(0, 10, places, null)).map(({ value }) => value)).toEqual([2, { count: 1, share: 0.3 }]);
});
