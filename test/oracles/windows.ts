/** The answer by brute force: every reading goes into a list for every window that holds it. */
export function sensorOracle(
  readings: { urn: string; value: number; time: number }[],
  size: number,
  slide = size,
  offset = 0,
) {
  const windows = new Map<string, { start: number; key: string; values: number[] }>();
  for (const { urn, value, time } of readings) {
    for (let start = Math.floor((time - offset) / slide) * slide + offset; start + size > time; start -= slide) {
      const window = windows.get(`${start} ${urn}`) ?? { start, key: urn, values: [] };
      windows.set(`${start} ${urn}`, window);
      window.values.push(value);
    }
  }
  return [...windows.values()]
    .sort((a, b) => a.start - b.start || (a.key < b.key ? -1 : 1))
    .map(({ start, key, values }) => ({
      key,
      start: new Date(start).toISOString(),
      end: new Date(start + size).toISOString(),
      value: {
        count: values.length,
        mean: values.reduce((a, b) => a + b) / values.length,
        min: Math.min(...values),
        max: Math.max(...values),
      },
    }));
}

type SensorRow = ReturnType<typeof sensorOracle>[number];

/** The first way in which rows differ from the oracle's, or undefined. Means may differ by rounding. */
export function firstDifference(rows: SensorRow[], expected: SensorRow[]) {
  const exact = ({ key, start, end, value }: SensorRow) => [key, start, end, value.count, value.min, value.max].join();
  const at = expected.findIndex((want, i) => {
    const row = rows[i];
    return !row || exact(row) !== exact(want) || !(Math.abs(row.value.mean - want.value.mean) < 1e-9);
  });
  if (at >= 0) return { at, got: rows[at], want: expected[at] };
  return rows.length === expected.length ? undefined : { extra: rows[expected.length] };
}

/** Highest first, ties by key. */
export function rank(keys: string[]) {
  const counts = new Map<string, number>();
  for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
  return [...counts.keys()]
    .sort()
    .map((key) => ({ key, count: counts.get(key) as number }))
    .sort((a, b) => b.count - a.count);
}
