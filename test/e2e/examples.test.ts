import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { dataFolder, describeWithData } from '../support/needs.ts';
import { jsonLines, startProcess, windrow } from '../support/processes.ts';
import { seeded } from '../support/random.ts';
import { scratchFolder } from '../support/scratch.ts';
import { startStack } from '../support/stack.ts';

const [MINUTE, HOUR] = [60_000, 3_600_000];
const table = (name: string) => join(dataFolder, 'tables', name);
const cellsIn = (file: string) =>
  readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.trim().split(','));
const within = (share: number, exact: number) =>
  expect.toSatisfy((given) => Math.abs(given - exact) <= Math.abs(exact) * share);

/** A row for each key and start, in order, with the `answer` for its events. */
function rowsOf(events: { key: string | null; start: number }[], answer) {
  const groups = new Map();
  for (const event of events)
    groups.get(`${event.start} ${event.key}`)?.push(event) ?? groups.set(`${event.start} ${event.key}`, [event]);
  return [...groups.values()]
    .sort(([a], [b]) => a.start - b.start || (a.key < b.key ? -1 : 1))
    .map((all) => ({ key: all[0].key, start: new Date(all[0].start).toISOString(), value: answer(all) }));
}

/** `lastLine` comes long after the file's events, and so closes their windows. */
async function equalsInRunAndOnTwoShards(name: string, file: string, expected, lastLine: string) {
  const brief = ({ key, start, value }) => ({ key, start, value });
  const ran = await windrow(['run', `examples/${name}.ts`, file, '--json']);
  expect(ran.stderr).toContain('late 0, rejected 0');
  expect(jsonLines(ran.stdout).map(brief)).toEqual(expected);

  const { default: example } = await import(`../../examples/${name}.ts`);
  const stack = await startStack([example.with({ idle: '1s' })], 2);
  const source = example.definition.source.name;
  expect(await windrow(['send', source, file, '--url', stack.url, '--rate', '20000'])).toMatchObject({ status: 0 });
  await stack.call(`/events/${source}`, lastLine);
  await stack.closes(name, Date.parse(jsonLines(ran.stdout).at(-1).end));
  expect((await stack.rows(name)).map(brief)).toEqual(expected);
  const { shards } = await stack.call('/status');
  expect(shards.filter(({ commits }) => commits > 1)).toHaveLength(2);
}

const WINDOWS_ALONE = ['candles.ts', 'daily-extremes.ts', 'machine-p95.ts', 'visitors.ts'];

it.each(readdirSync('examples'))(
  'the example %s has at most fifteen lines after its imports, or ten for a window',
  (name) => {
    const lines = readFileSync(join('examples', name), 'utf8')
      .replace(/^(import .*\n)+/, '')
      .trim()
      .split('\n');
    expect(lines.length).toBeLessThanOrEqual(WINDOWS_ALONE.includes(name) ? 10 : 15);
  },
);

describeWithData('an example on public data equals the oracle, in run and on two shards', () => {
  it('minute candles', () => {
    const trades = cellsIn(table('bitstampUSD.csv'))
      .map((cells) => cells.map(Number))
      .map(([seconds, price, amount]) => ({
        key: null,
        start: Math.floor(seconds / 60) * MINUTE,
        seconds,
        price,
        amount,
      }));
    const expected = rowsOf(trades, (all) => {
      const prices = all.toSorted((a, b) => a.seconds - b.seconds).map(({ price }) => price);
      const volume = within(
        1e-12,
        all.reduce((sum, { amount }) => sum + amount, 0),
      );
      return { open: prices[0], high: Math.max(...prices), low: Math.min(...prices), close: prices.at(-1), volume };
    });
    return equalsInRunAndOnTwoShards('candles', table('bitstampUSD.csv'), expected, '2024-01-01,1,1');
  });

  it("each machine's hourly p95", () => {
    const metrics = cellsIn(table('ec2_metrics.csv'))
      .slice(1)
      .map(([, time, cpu, key]) => ({
        key,
        start: Date.parse(`${time.slice(0, 13).replace(' ', 'T')}:00Z`),
        cpu: Number(cpu),
      }));
    const p95 = (all) => all.map(({ cpu }) => cpu).sort((a, b) => a - b)[Math.ceil((all.length * 95) / 100) - 1];
    const expected = rowsOf(metrics, (all) => within(0.01, p95(all)));
    return equalsInRunAndOnTwoShards('machine-p95', table('ec2_metrics.csv'), expected, '2024-01-01,a,1');
  });

  it("Seattle's daily extremes", () => {
    // In 2010 its summer time began on 14 March and ended on 7 November, each time after midnight.
    const midnightOf = (day: string) =>
      Date.parse(`${day}T00:00-0${day > '2010-03-14' && day <= '2010-11-07' ? 7 : 8}:00`);
    const hours = cellsIn(table('seattle-weather-hourly-normals.csv'))
      .slice(1)
      .map(([date, , degrees]) => ({ key: null, start: midnightOf(date.slice(0, 10)), degrees: Number(degrees) }));
    const expected = rowsOf(hours, (all) => {
      const degrees = all.map((hour) => hour.degrees);
      return { low: Math.min(...degrees), high: Math.max(...degrees) };
    });
    expect(expected).toHaveLength(365);
    return equalsInRunAndOnTwoShards(
      'daily-extremes',
      table('seattle-weather-hourly-normals.csv'),
      expected,
      '2024-01-01,1',
    );
  });
});

describe('an example on an invented log equals the oracle, in run and on two shards', () => {
  it('distinct visitors for each path', () => {
    const random = seeded('web log');
    const hits = Array.from({ length: 30_000 }, (_, n) => {
      const time = Date.UTC(2023, 4, 1) + n * 400 - random.int(0, 5000);
      const key = random.chance(0.6) ? '/' : `/page/${Math.floor(30 ** random.next())}`;
      return { key, start: Math.floor(time / HOUR) * HOUR, time, visitor: `v${Math.floor(1e5 ** random.next())}` };
    });
    const file = join(scratchFolder(), 'access.jsonl');
    const lineOf = ({ time, key, visitor }) =>
      JSON.stringify({ time: new Date(time), request: { method: 'GET', path: key }, visitor });
    writeFileSync(file, hits.map(lineOf).join('\n'));
    let most = 0;
    const expected = rowsOf(hits, (all) => {
      const { size } = new Set(all.map(({ visitor }) => visitor));
      most = Math.max(most, size);
      return { hits: all.length, visitors: size > 1000 ? within(0.03, size) : size };
    });
    expect(most).toBeGreaterThan(2000);
    return equalsInRunAndOnTwoShards('visitors', file, expected, '2024-01-01,/,v');
  });
});

describe('an example with state equals a plain loop over invented events, in the built run', () => {
  const START = Date.UTC(2024, 2, 1);
  const inOrder = (rows) => rows.toSorted((a, b) => a.time - b.time || Number(a.key > b.key) - Number(a.key < b.key));

  /** Times are whole minutes, so that many fall on an edge, or else have milliseconds. Each key's are in order. */
  function seriesOf(seed: string, keys: string[], count: number, draw) {
    const random = seeded(seed);
    return keys.map((key, index) => {
      let time = START;
      return Array.from({ length: count }, () => {
        time += random.pick([1, 1, 1, 2, 5, 10, 15, 16]) * MINUTE - (index % 2) * random.int(0, 59_999);
        return { key, time, value: draw(random) };
      });
    });
  }

  /** The file has one key after another, and so is far from being in order of time. */
  function fileOf(header: string, series) {
    const file = join(scratchFolder(), 'events.csv');
    const lines = series.flat().map(({ key, value, time }) => `${key},${value},${new Date(time).toISOString()}`);
    writeFileSync(file, [header, ...lines].join('\n'));
    return file;
  }

  async function gives(name: string, files: string[], expected) {
    const args = ['run', `examples/${name}.ts`, ...files, '--json'];
    const { stdout, stderr, status } = await startProcess('bin/windrow.js', args).ended;
    expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringContaining('late 0, rejected 0\n') });
    expect(expected.length).toBeGreaterThan(50);
    const rows = jsonLines(stdout).map(({ key, end, value }) => ({ key, time: Date.parse(end), value }));
    expect(rows).toEqual(inOrder(expected));
  }
  const ofSensors = (name: string, series, expected) => gives(name, [fileOf('urn,value,timestamp', series)], expected);
  const lastOf = (series) => Math.max(...series.map((each) => each.at(-1).time));

  it('a freezer that stays warm', () => {
    const series = seriesOf('freezers', ['freezer-1', 'freezer-2', 'oven'], 500, (random) => random.int(-17, -11));
    const expected = [];
    for (const readings of series.slice(0, 2)) {
      let since: number | undefined;
      for (const { key, time, value } of readings) {
        if (value > -15) since ??= time;
        else {
          if (since + 10 * MINUTE < time) {
            expected.push({ key, time: since + 10 * MINUTE, value: { state: 'raised' } });
            expected.push({ key, time, value: { state: 'cleared' } });
          }
          since = undefined;
        }
      }
      if (since + 10 * MINUTE <= lastOf(series))
        expected.push({ key: readings[0].key, time: since + 10 * MINUTE, value: { state: 'raised' } });
    }
    return ofSensors('warm-freezer', series, expected);
  });

  it('a device gone silent', () => {
    const series = seriesOf('devices', ['a', 'b', 'c', 'd'], 300, () => 1);
    const expected = series.flatMap((readings) =>
      readings.flatMap(({ key, time }, at) => {
        const raised = { key, time: time + 15 * MINUTE, value: { state: 'raised' } };
        const next = readings[at + 1];
        if (!next) return raised.time <= lastOf(series) ? raised : [];
        return raised.time < next.time ? [raised, { key, time: next.time, value: { state: 'cleared' } }] : [];
      }),
    );
    return ofSensors('silent-device', series, expected);
  });

  it("readings with their room's latest setpoint", () => {
    const readings = seriesOf('readings', ['hall', 'lab', 'shed'], 200, (random) => random.int(15, 25));
    const setpoints = seriesOf('setpoints', ['hall', 'lab', 'loft'], 100, (random) => random.int(18, 22));
    const expected = readings.flat().map(({ key, time, value }) => {
      const latest = setpoints.flat().findLast((each) => each.key === key && each.time <= time);
      return { key, time, value: { degrees: value, target: latest?.value ?? null } };
    });
    const files = [
      `setpoints=${fileOf('room,target,time', setpoints)}`,
      `readings=${fileOf('room,degrees,time', readings)}`,
    ];
    return gives('setpoints', files, expected);
  });

  it('rides joined to fares', () => {
    const random = seeded('rides');
    const rides = Array.from({ length: 400 }, (_, n) => ({
      key: `r${n}`,
      time: START + random.int(0, 1e8),
      value: random.int(1, 30),
    }));
    const fares = rides.flatMap(({ key, time }) =>
      Array.from({ length: random.int(0, 2) }, (_, n) => ({
        key,
        time: time + random.pick([-HOUR - 1, -HOUR, -5, 0, 7 * MINUTE, HOUR, HOUR + 1]),
        value: n + 5,
      })),
    );
    const expected = rides.flatMap(({ key, time, value: km }) => {
      const left = { time, ride: key, km };
      const pairs = inOrder(fares.filter((fare) => fare.key === key && Math.abs(fare.time - time) <= HOUR)).map(
        (fare) => ({
          key,
          time: Math.max(time, fare.time),
          value: { left, right: { time: fare.time, ride: key, amount: fare.value } },
        }),
      );
      return pairs.length > 0 ? pairs : { key, time: time + HOUR, value: { left } };
    });
    const files = [`rides=${fileOf('ride,km,time', rides)}`, `fares=${fileOf('ride,amount,time', fares)}`];
    return gives('rides-and-fares', files, expected);
  });

  it('minutes rolled up into hours', () => {
    const series = seriesOf('rollup', ['a', 'b'], 1000, (random) => random.int(1, 100));
    const meanOf = (all: number[]) => all.reduce((sum, value) => sum + value) / all.length;
    const byMinute = series.flat().map((each) => ({ ...each, start: each.time - (each.time % MINUTE) }));
    const minutes = rowsOf(byMinute, (all) => meanOf(all.map(({ value }) => value)));
    expect(minutes.length).toBeLessThan(byMinute.length);
    const byHour = minutes.map((row) => ({ ...row, start: Math.floor(Date.parse(row.start) / HOUR) * HOUR }));
    const expected = rowsOf(byHour, (all) => {
      const means = all.map(({ value }) => value);
      return { minutes: all.length, mean: within(1e-12, meanOf(means)), peak: within(1e-12, Math.max(...means)) };
    }).map(({ key, start, value }) => ({ key, time: Date.parse(start) + HOUR, value }));
    return ofSensors('hourly-rollup', series, expected);
  });

  it('a count window', () => {
    const series = seriesOf('counts', ['a', 'b', 'c'], 205, (random) => random.int(1, 100));
    const expected = [];
    for (const readings of series) {
      let sum = 0;
      for (const [at, { key, time, value }] of readings.entries()) {
        sum = (at % 10 === 0 ? 0 : sum) + value;
        if (at % 10 === 9) expected.push({ key, time, value: sum / 10 });
      }
    }
    return ofSensors('count-window', series, expected);
  });
});
