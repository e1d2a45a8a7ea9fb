import { isDeepStrictEqual } from 'node:util';
import { beforeAll, expect, it } from 'vitest';
import { describeWithTool, findOnPath } from '../support/needs.ts';
import { type Answer, askFlink, askHandlers, askRun, hasTimers, type Row } from './answers.ts';
import { type Case, casesOf } from './cases.ts';

const COUNTS: Record<Case['kind'], number> = {
  window: 240,
  stages: 80,
  join: 80,
  process: 40,
  alarm: 20,
  silence: 20,
  'left join': 30,
  enrich: 30,
};

const SUITES = Object.entries(COUNTS).map(([kind, count]) => ({
  kind,
  count,
  cases: casesOf(kind as Case['kind'], count),
}));

const all = SUITES.flatMap(({ cases }) => cases);

const moved = (shape, by: number) =>
  'gap' in shape ? { ...shape, gap: shape.gap + by } : { ...shape, offset: shape.offset + by };

const withRightsMoved = (each: Case, by: number) => ({
  outOfOrder: each.outOfOrder + 1,
  events: each.events.map((event) => (event.isRight ? { ...event, time: event.time + by } : event)),
});

/** Changes of 1 ms, each as an operator that is wrong about one edge would make. */
const SLIPS: [kind: Case['kind'], slip: string, change: (each) => object][] = [
  ['stages', 'a longer outOfOrder', ({ outOfOrder }) => ({ outOfOrder: outOfOrder + 1 })],
  ['stages', 'an earlier second window', ({ second }) => ({ second: moved(second, -1) })],
  ['join', 'a longer within', ({ within }) => ({ within: within + 1 })],
  ['join', 'a shorter within', ({ within }) => ({ within: Math.max(0, within - 1) })],
  ['join', 'a shorter outOfOrder', ({ outOfOrder }) => ({ outOfOrder: Math.max(0, outOfOrder - 1) })],
  ['left join', 'a shorter within', ({ within }) => ({ within: Math.max(0, within - 1) })],
  ['enrich', 'later rights', (each) => withRightsMoved(each, 1)],
  ['enrich', 'earlier rights', (each) => withRightsMoved(each, -1)],
  ['process', 'a shorter outOfOrder', ({ outOfOrder }) => ({ outOfOrder: Math.max(0, outOfOrder - 1) })],
];

/** At the end of its input Flink fires every timer, and a run only those up to its last event. */
function upToLastEvent(each: Case, { rows, late }: Answer): Answer {
  const last = hasTimers(each) ? Math.max(...each.events.map(({ time }) => time)) : Infinity;
  return { rows: rows.filter(({ end }) => end <= last), late };
}

describeWithTool(
  'real Flink',
  { found: findOnPath('mvn') && findOnPath('javac'), install: 'sudo apt-get install maven default-jdk-headless' },
  () => {
    let flink: Map<Case, Answer>;
    beforeAll(async () => {
      flink = await askFlink(all);
    }, 600_000);

    it.each(SUITES)('gives the rows and late events of the handlers in $count cases of $kind', async ({ cases }) => {
      for (const [seed, each] of cases.entries()) {
        const groups = seed % 7 === 0 ? 3 : 1;
        expect(await askHandlers(each, groups), `seed ${seed}`).toEqual(flink.get(each));
      }
    });

    it.each(SUITES)('gives those of a run in $count cases of $kind', ({ cases }) => {
      for (const [seed, each] of cases.entries())
        expect(askRun(each), `seed ${seed}`).toEqual(upToLastEvent(each, flink.get(each)));
    });

    it('has rows in every case, and late events where there are stragglers', () => {
      for (const each of all) expect(flink.get(each).rows.length).toBeGreaterThan(0);
      for (const { cases } of SUITES.slice(0, 2))
        expect(cases.filter((each) => flink.get(each).late.length > 0).length).toBeGreaterThan(cases.length / 2);
    });

    it.each(SLIPS)('tells %s from the same with %s', (kind, _, change) => {
      const differs = (each: Case) =>
        !isDeepStrictEqual(askRun({ ...each, ...change(each) }).rows, upToLastEvent(each, flink.get(each)).rows);
      expect(all.some((each) => each.kind === kind && differs(each))).toBe(true);
    });

    // A value at the very time of a silence's timer moves it, so the nearest that fire are those just before one.
    it.each([
      ['process', 0],
      ['alarm', 0],
      ['silence', 1],
    ])("has timers of %s that fire %i ms before a value's time", (kind, before) => {
      const isMet = (each: Case, { key, end, value }: Row) =>
        /^(timer|raised)/.test(value) && each.events.some((event) => event.key === key && event.time === end + before);
      const met = all.filter((each) => each.kind === kind && flink.get(each).rows.some((row) => isMet(each, row)));
      expect(met.length).toBeGreaterThanOrEqual(10);
    });
  },
);
