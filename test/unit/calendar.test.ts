import { describe, expect, it } from 'vitest';
import { count, pipeline, running, sensors, sliding, tumbling } from 'windrow';
import { createHarness } from 'windrow/testing';
import { FiniteRun } from '../../functions/engine/finite-run.ts';
import { stateIdOf } from '../../functions/engine/identity.ts';
import { seeded } from '../support/random.ts';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const job = (window, options = {}) => pipeline('job').from(sensors).window(window, options).aggregate(count());
const brief = ({ start, end, value }) => [start, end, value];

function rowsOf(counting, times: number[]) {
  const finite = new FiniteRun(counting.definition, { now: Date.UTC(2030, 0), rate: 50 });
  for (const time of times) finite.accept({ text: `a,1,${new Date(time).toISOString()}` });
  return [...finite.finish()].flat();
}

/** The days of a zone, by asking the platform for the date at every quarter of an hour. */
function daysIn(timeZone: string, from: number, to: number) {
  const format = new Intl.DateTimeFormat('sv', { timeZone });
  const days = [];
  for (let time = from; time < to; time += HOUR / 4) {
    const date = format.format(time);
    if (date > (days.at(-1)?.date ?? '')) days.push({ date, start: time });
  }
  return days.slice(1);
}

describe.each([
  ['Europe/Berlin', 2025],
  // Midnight was skipped there, and the hour before it repeated.
  ['America/Sao_Paulo', 2017],
  // The hour after midnight is repeated.
  ['America/Havana', 2024],
  // The clocks change by half an hour.
  ['Australia/Lord_Howe', 2024],
  // 30 December never came.
  ['Pacific/Apia', 2011],
  ['Asia/Kathmandu', 2024],
])('windows in %s in %i', (timezone, year) => {
  const days = daysIn(timezone, Date.UTC(year - 1, 10, 20), Date.UTC(year + 1, 2, 10));
  const random = seeded(timezone);
  const within = days.slice(45, -45);
  const times = within.flatMap(({ start }) => [
    start - 1,
    start,
    start + random.int(0, DAY),
    start - HOUR / 2,
    start + HOUR,
  ]);
  const isMonday = ({ date }) => new Date(date).getUTCDay() === 1;
  const opensMonth = ({ date }) => date.endsWith('-01');

  it.each([
    ['1d', '1d', () => true, 1],
    ['1w', '1w', isMonday, 1],
    ['1mo', '1mo', opensMonth, 1],
    ['2w', '1w', isMonday, 2],
  ])('of %s, sliding by %s, hold what the calendar says', (size, slide, opens, span) => {
    const edges = days.filter(opens).map(({ start }) => start);
    const expected = edges.slice(span).flatMap((end, at) => {
      const value = times.filter((time) => time >= edges[at] && time < end).length;
      return value > 0 ? [[new Date(edges[at]).toISOString(), new Date(end).toISOString(), value]] : [];
    });
    expect(rowsOf(job(sliding(size, slide, { timezone })), times).map(brief)).toEqual(expected);
  });
});

describe('calendar windows', () => {
  const timezone = 'Europe/Berlin';
  const at = (...texts: string[]) => texts.map((text) => Date.parse(text));
  const spans = (counting, ...texts: string[]) =>
    rowsOf(counting, at(...texts)).map(({ start, end }) => `${start.slice(0, 16)} ${end.slice(0, 16)}`);

  it('are in UTC with no zone, and quarters start in January', () => {
    expect(spans(job(tumbling('1w')), '2025-03-30T23:00Z')).toEqual(['2025-03-24T00:00 2025-03-31T00:00']);
    expect(spans(job(tumbling('7d')), '2025-03-30T23:00Z')).toEqual(['2025-03-27T00:00 2025-04-03T00:00']);
    expect(spans(job(tumbling('3mo')), '1969-11-05T00:00Z')).toEqual(['1969-10-01T00:00 1970-01-01T00:00']);
  });

  it('take an offset on the local clock, even at a time that it skips or repeats', () => {
    const shifts = job(tumbling('1d', { timezone, offset: '150m' }));
    expect(spans(shifts, '2025-03-30T00:59Z', '2025-10-26T01:10Z')).toEqual([
      '2025-03-29T01:30 2025-03-30T01:00',
      '2025-10-26T00:30 2025-10-27T01:30',
    ]);
  });

  it('are set by options, each of which leaves the others as they were', () => {
    const daily = job(tumbling('5m')).with({ window: '1d', timezone });
    expect(spans(daily.with({ window: '1mo' }), '2025-03-30T23:00Z')).toEqual(['2025-02-28T23:00 2025-03-31T22:00']);
    const weekly = job(tumbling('1w', { timezone: 'Asia/Tokyo' }));
    expect(spans(weekly.with({ timezone }), '2025-03-30T23:00Z')).toEqual(['2025-03-30T22:00 2025-04-06T22:00']);
    expect(spans(weekly.with({ window: '1h' }), '2025-03-30T23:00Z')).toEqual(['2025-03-30T23:00 2025-03-31T00:00']);
  });

  it('have a state of their own for each zone and unit', () => {
    const windows = [tumbling('7d'), tumbling('1w'), tumbling('1w', { timezone }), tumbling('1mo'), tumbling('1ms')];
    expect(new Set(windows.map((window) => stateIdOf(job(window).definition))).size).toBe(5);
  });

  it.each([
    [() => tumbling('1d', { timezone: 'Europe/Berln' }), '"Europe/Berln" is not a time zone'],
    [() => tumbling('1h', { timezone }), 'whole days, weeks or months, not 1h'],
    [() => sliding('1mo', '1d'), 'give both in months'],
    [() => tumbling('0mo'), 'use 1mo to 120mo'],
    [() => job(tumbling('1m'), { outOfOrder: '1mo' }), 'write a duration'],
  ])('refuse what cannot work (%#)', (make, message) => expect(make).toThrow(message));

  it('close at local midnight, and are revised by stragglers until they are late', async () => {
    const [noon, midnight] = at('2025-03-30T10:00Z', '2025-03-30T22:00Z');
    const harness = createHarness(job(tumbling('1d', { timezone })), { now: noon });
    await harness.send(`a,1,${noon}`);
    await harness.advance(midnight - noon);
    expect(await harness.rows()).toEqual([]);
    await harness.advance('1m');
    const day = { start: '2025-03-29T23:00:00.000Z', end: '2025-03-30T22:00:00.000Z' };
    expect(await harness.rows()).toMatchObject([{ ...day, value: 1, revision: 0 }]);
    await harness.send(`a,1,${midnight - 1}`);
    await harness.advance('2h');
    await harness.send(`a,1,${midnight + 2 * HOUR}`, `a,1,${midnight - 1}`);
    expect(await harness.rows()).toMatchObject([{ ...day, value: 2, revision: 1 }]);
    expect(await harness.status()).toMatchObject({
      counted: 3,
      late: 1,
      window: 'tumbling 1d in Europe/Berlin, event time',
    });
  });

  it('issue running totals, and forget them after whole intervals', () => {
    const totals = job(running('1mo', { timezone, ttl: '1d' }), { time: 'event' });
    expect(rowsOf(totals, at('2025-01-31T22:59Z', '2025-01-31T23:00Z', '2025-04-10T00:00Z')).map(brief)).toEqual([
      ['2024-12-31T23:00:00.000Z', '2025-01-31T23:00:00.000Z', 1],
      ['2025-01-31T23:00:00.000Z', '2025-02-28T23:00:00.000Z', 2],
      ['2025-03-31T22:00:00.000Z', '2025-04-30T22:00:00.000Z', 1],
    ]);
  });
});

it.each([
  ['tumbling', tumbling],
  ['running', running],
])('a %s window that is made longer keeps its offset as it was written', (_, window) => {
  const monthly = job(window('1d', { offset: '-8h' })).with({ window: '1mo' });
  const [row] = rowsOf(monthly, [Date.UTC(2024, 2, 1, 2)]);
  expect(row.end).toBe('2024-03-31T16:00:00.000Z');
  expect(stateIdOf(job(window('1d', { offset: '-8h' })).definition)).toBe(
    stateIdOf(job(window('1d', { offset: '16h' })).definition),
  );
});
