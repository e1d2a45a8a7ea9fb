// NAME RATE SECONDS [SECONDS_BEHIND]: runs an alarm, a silence or a join through the handlers, checks its rows, and prints figures.
import { deepStrictEqual } from 'node:assert';
import { from, pipeline, sensors, source } from '../../functions/index.ts';
import { MemoryTable } from '../../functions/state/memory-table.ts';
import { readResults } from '../../functions/state/results.ts';
import { metered } from '../support/metered-table.ts';
import { batchesOf, createRig } from './drive.ts';
import { cpuSeconds, peakMb } from './usage.ts';
import { START } from './workloads.ts';

const name = process.argv[2];
const [RATE, seconds, behind = 0] = process.argv.slice(3).map(Number);
const [DEVICES, RIDES_A_FARE] = [RATE * 5, 10];
const timeOf = (i: number) => START + Math.floor((i * 1000) / RATE);
const [events, end] = [seconds * RATE, timeOf(seconds * RATE - 1)];

const devices = pipeline(name)
  .from(sensors)
  .keyBy(({ urn }) => urn);
const readings = (lineAt: (i: number) => string) => [{ source: sensors, rate: RATE, lines: () => lineAt }];

/** A device reports every five seconds, and is odd for the last 4 of every 20 readings if it is among the first tenth. */
const isOdd = (i: number) => i % DEVICES < DEVICES / 10 && Math.floor(i / DEVICES) % 20 >= 16;
const beginsOdd = (i: number) => isOdd(i) && !isOdd(i - DEVICES);
const endsOdd = (i: number) => i >= DEVICES && !isOdd(i) && isOdd(i - DEVICES);
const episodeRow = (i: number, after: number) => {
  if (beginsOdd(i)) return [`d${i % DEVICES}`, timeOf(i) + after, { state: 'raised' }];
  return endsOdd(i) && [`d${i % DEVICES}`, timeOf(i), { state: 'cleared' }];
};

const [rides, fares] = ['rides', 'fares'].map((each) =>
  source(each, { id: 'text', amount: 'number', at: 'time' }, { time: 'at' }),
);
const lineOf = (i: number, delay = 0) => `r${i},${Math.abs(i % 97)},${timeOf(i) + delay}`;
const amounts = (flow) => flow.keyBy(({ id }) => id).map(({ amount }) => amount);

/** `rowAt` gives the key, time and value of the row that the first source's event `i` leads to, if any. */
const { job, feeds, rowAt } = {
  alarm: () => ({
    job: devices.alarm({ when: ({ value }) => value > 50, for: '12s' }),
    feeds: readings((i) => `d${i % DEVICES},${isOdd(i) ? 90 : 20},${timeOf(i)}`),
    rowAt: (i: number) => episodeRow(i, 12_000),
  }),
  silence: () => ({
    job: devices.filter(({ value }) => value < 50).silence('12s'),
    feeds: readings((i) => `d${i % DEVICES},${isOdd(i) ? 90 : 20},${timeOf(i)}`),
    rowAt: (i: number) => episodeRow(i, 7000),
  }),
  join: () => ({
    job: amounts(pipeline(name).from(rides)).join(amounts(from(fares)), { within: '1m' }),
    feeds: [
      { source: rides, rate: RATE, lines: () => lineOf },
      {
        source: fares,
        rate: RATE / RIDES_A_FARE,
        lines: () => (i: number) => lineOf(i * RIDES_A_FARE - behind * RATE, 1000),
      },
    ],
    rowAt: (i: number) =>
      i % RIDES_A_FARE === 0 &&
      i < events - behind * RATE && [`r${i}`, timeOf(i) + 1000, { left: i % 97, right: i % 97 }],
  }),
}[name]();

const memory = new MemoryTable();
const table = metered(memory);
const rig = createRig([job], table);
const inputs = feeds.map((feed) => batchesOf({ ...feed, seconds }));

// Making the input is no part of the figure.
let spent = 0;
async function timed(action: () => Promise<void>) {
  const before = cpuSeconds();
  await action();
  spent += cpuSeconds() - before;
}
for (;;) {
  const batches = await Promise.all(inputs.map((input) => input.next()));
  if (batches[0].done) break;
  await timed(() => rig.step(batches.flatMap(({ value }) => value)));
}
await timed(() => rig.runTo(end + 120_000));
const figures = { cpuSeconds: spent, ...table.units, peakMb: peakMb() };
const tableMb = memory.items().reduce((sum, { data }) => sum + data.length, 0) / 2 ** 20;

const expected = new Set();
for (let i = 0; i < events; i++) {
  const row = rowAt(i);
  if (row && row[1] <= end) expected.add(JSON.stringify(row));
}
const rows = expected.size;
for (let page = { cursor: undefined }; page.cursor !== null; ) {
  page = await readResults(memory, name, { limit: 10_000, cursor: page.cursor });
  for (const { key, end: at, value } of page.results) {
    const text = JSON.stringify([key, Date.parse(at), value]);
    if (Date.parse(at) <= end && !expected.delete(text)) throw new Error(`A row is wrong, or came twice: ${text}`);
  }
}
deepStrictEqual(expected.size, 0, 'rows are missing');
console.log(JSON.stringify({ ...figures, tableMb, rows }));
