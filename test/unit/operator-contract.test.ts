// What handlers and storage rely on, held against every operator. They are driven here with no handler or table.
import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { operatorOf } from '../../functions/engine/operators/index.ts';
import { joinShares } from '../../functions/engine/operators/windowed/ranking.ts';
import { shareRange } from '../../functions/engine/store/key-hash.ts';
import { Store } from '../../functions/engine/store/store.ts';
import { noProgress } from '../../functions/engine/time/progress.ts';
import { decode, encode } from '../../functions/state/codec.ts';
import { decodeDelta, encodeDelta } from '../../functions/state/delta-codec.ts';
import { NO_EDITION } from '../oracles/moments.ts';
import { textOf, withValues } from '../oracles/rows.ts';
import { answersOf } from '../oracles/stages.ts';
import { sourcesOf } from '../simulation/job.ts';
import { pipelineFor } from '../simulation/pipelines.ts';
import { unstarted } from '../simulation/standing.ts';
import { verdictOn } from '../simulation/verdict.ts';
import { seeded } from '../support/random.ts';

const T0 = 1_700_000_000_000;
const END = T0 + 1e6;
const USUAL = {
  name: 'p',
  version: 1,
  time: 'event',
  outOfOrder: 5000,
  lateness: 0,
  idle: 1000,
  sinks: [{ name: 'rows' }],
};
const SLIDING = { size: 4000, slide: 1500, offset: 300 };
const TOP = { size: 3, isScored: true };
const PROCESS = { kind: 'process', isLarge: false, isFaulty: true };
const STAGES = {
  tumbling: { window: { size: 2000, slide: 2000, offset: 0 } },
  'sliding, by subtraction': { window: SLIDING, aggregate: 'count' },
  'sliding, by two stacks': { window: SLIDING, aggregate: 'set' },
  'sliding, ranked': { window: SLIDING, top: TOP },
  session: { window: { gap: 700 } },
  'session, with no key': { window: { gap: 300 }, isKeyed: false },
  running: { window: { every: 2000 } },
  'running, with a ttl': { window: { every: 1000, ttl: 1000 }, aggregate: 'max' },
  'running, ranked': { window: { every: 2000 }, top: TOP },
  process: { rule: PROCESS },
  'process, with no key and a large state': { rule: { ...PROCESS, isLarge: true }, isKeyed: false },
  alarm: { rule: { kind: 'alarm', for: 1000 } },
  silence: { rule: { kind: 'silence', for: 1500 } },
  join: { rule: { kind: 'join', within: 3000, keepsLeft: false }, other: 'second' },
  'left join, of a source with itself': { rule: { kind: 'join', within: 1000, keepsLeft: true }, other: 'main' },
  enrich: { rule: { kind: 'enrich' }, other: 'second' },
  each: {},
};

const jobOf = (stage) => ({ ...USUAL, stages: [{ aggregate: 'list', isKeyed: true, ...stage }] });

const operatorFor = (job, groups = 1) =>
  operatorOf(pipelineFor({ job, groups: [groups], edition: NO_EDITION }).definition);

/** Sixty events, less out of order than the jobs allow, folded into deltas that end at random. */
function folded(job, seed: number, groups = 1) {
  const random = seeded(seed);
  const operator = operatorFor(job, groups);
  const progress = noProgress();
  const fold = operator.createFold(progress, 'shard');
  const events = [];
  const commits = [];
  for (let value = 0; value < 60; value++) {
    const event = { key: `k${random.int(1, 8)}`, value, time: T0 + 500 * ((value >> 1) - random.int(0, 6)) };
    const source = random.pick(sourcesOf(job));
    expect(fold.accept(event, event.time, END, source)).toBe('counted');
    const standing = { ...unstarted(job), serial: 2 * value };
    events.push(...verdictOn(`${event.key} ${value} ${event.time}`, source, END, job, standing).values);
    if (value === 59 || random.chance(0.2)) {
      commits.push({ ...encodeDelta(operator, fold.take()), watermark: value === 59 ? END : progress.watermark });
    }
  }
  return { operator, commits, expected: withValues(answersOf(events, job.stages)[0].entries) };
}

function* outputsOf(task) {
  let next = task.next();
  for (; !next.done; next = task.next()) {
    if (Array.isArray(next.value)) for (const { place, fill } of next.value) fill(decode(place));
    else if (next.value) yield next.value;
  }
  return next.value;
}
const run = (task) => [...outputsOf(task)];

const stateOf = (operator, store = new Store(), isOneOfSeveral = false) =>
  operator.createState({ store, isOneOfSeveral, isCareful: false, onProblem: expect.unreachable });

const absorb = (state, operator, part, n: number) => run(state.absorb(decodeDelta(operator, part).delta, String(n)));

const textsOf = (worked) =>
  withValues(worked.flatMap(({ start, end, entry }) => (entry ? { ...entry, start, end } : [])))
    .map(textOf)
    .sort();

it('the contract covers every folder of operators', () => {
  const folders = readdirSync('functions/engine/operators').filter((name) => !/\.ts$|^(windowed|ordered)$/.test(name));
  expect(new Set(Object.values(STAGES).map((stage) => operatorFor(jobOf(stage)).kind))).toEqual(new Set(folders));
});

describe.each(Object.keys(STAGES))('the operator for %s', (name) => {
  const job = jobOf(STAGES[name]);
  const forSeeds = (check: (seed: number) => void) => () => [1, 2, 3, 4, 5].forEach(check);

  it('gives no delta for no events, nor for one that is filtered or rejected', () => {
    const fold = operatorFor({ ...job, isPicky: true }).createFold(noProgress(), 'shard');
    const outcomes = ['unwanted', 'throws'].map((key) => fold.accept({ key, value: 1, time: T0 }, T0, T0, 'main'));
    expect([...outcomes, fold.take()]).toEqual(['filtered', 'rejected', undefined]);
  });

  it('says that it is full once it has had as many values as a commit takes', () => {
    const fold = operatorFor(job).createFold(noProgress(), 'shard');
    const isFull = [1, 4, 7].map((value) => {
      fold.accept({ key: `k${value}`, value, time: T0 }, T0, T0, 'main');
      return fold.isFull({ commitValues: 3, commitBytes: Infinity });
    });
    expect(isFull).toEqual([false, false, true]);
  });

  it(
    "gives the oracle's rows, each once it is due, if it is saved and opened again after any round",
    forSeeds((seed) => {
      const { operator, commits, expected } = folded(job, seed);
      const random = seeded(`saves ${seed}`);
      let store = new Store();
      let state = stateOf(operator, store);
      const worked = [];
      for (const [n, { parts, watermark }] of commits.entries()) {
        absorb(state, operator, parts[0], n);
        worked.push(...run(state.close(watermark)));
        if (!operator.timing) continue;
        expect(textsOf(worked)).toEqual(
          expected
            .filter(({ end }) => end <= watermark)
            .map(textOf)
            .sort(),
        );
        if (random.chance(0.5)) continue;
        state.expire(watermark);
        state.shelve?.();
        store = new Store(undefined, outputsOf(store.save(encode, 200)).next().value);
        state = stateOf(operator, store);
        run(state.skipTo(watermark));
      }
      expect(textsOf(worked)).toEqual(expected.map(textOf).sort());
      expect(state.open()).toBeUndefined();
    }),
  );

  it(
    'is made again after any round from its deltas, and its journal if it has one',
    forSeeds((seed) => {
      const { operator, commits, expected } = folded(job, seed);
      const [worked, journal] = [[], []];
      for (const [n, { parts, watermark }] of commits.entries()) {
        const state = stateOf(operator);
        for (const entry of journal) run(state.journal.apply(decode(entry)));
        for (const issued of commits.slice(0, n)) run(state.restore(decodeDelta(operator, issued.parts[0]).delta));
        run(state.skipTo(commits[n - 1]?.watermark ?? -Infinity));
        absorb(state, operator, parts[0], n);
        worked.push(...run(state.close(watermark)));
        const changes = state.journal?.take();
        if (changes) journal.push(encode(changes));
      }
      expect(textsOf(worked)).toEqual(expected.map(textOf).sort());
      expect(journal.length > 0).toBe(operator.kind === 'process');
    }),
  );

  it(
    'names a first end that no row comes before',
    forSeeds((seed) => {
      const { operator, commits, expected } = folded(job, seed);
      const state = stateOf(operator);
      for (const [n, { parts }] of commits.entries()) absorb(state, operator, parts[0], n);
      const first = Math.min(...expected.map(({ end }) => end));
      expect(Math.min(...commits.map(({ span }) => span[0]))).toBeLessThanOrEqual(first);
      if (operator.timing) expect(state.open()[0]).toBeLessThanOrEqual(first);
    }),
  );

  it(
    'carries a round on from any place that it has yielded',
    forSeeds((seed) => {
      const { operator, commits, expected } = folded(job, seed);
      const random = seeded(`places ${seed}`);
      const worked = [];
      const journal = [];
      for (let isDone = false; !isDone; ) {
        const state = stateOf(operator);
        for (const entry of journal) run(state.journal.apply(decode(entry)));
        for (const [n, { parts }] of commits.entries()) absorb(state, operator, parts[0], n);
        const { start, end, key, carry, done } = worked.at(-1) ?? {};
        const place = end && decode(encode({ start, end, key, carry, done }));
        const most = worked.length + random.int(1, 9);
        for (const each of outputsOf(state.close(END, place))) if (worked.push(each) >= most && !each.isMidway) break;
        isDone = worked.length < most;
        const changes = state.journal?.take();
        if (changes) journal.push(encode(changes));
      }
      expect(textsOf(worked)).toEqual(expected.map(textOf).sort());
    }),
  );

  it(
    'gives the same rows from three key groups',
    forSeeds((seed) => {
      const { operator, commits, expected } = folded(job, seed, 3);
      const worked = Array.from({ length: operator.groups }).flatMap((_, group) => {
        const state = stateOf(operator, new Store(shareRange(group, operator.groups)), operator.groups > 1);
        for (const [n, { parts }] of commits.entries()) if (parts[group]) absorb(state, operator, parts[group], n);
        return run(state.close(END));
      });
      const shares = worked.filter(({ share }) => share);
      const joined = [...new Map(shares.map((each) => [each.end, each])).values()].map(({ start, end }) => ({
        start,
        end,
        entry: joinShares(shares.filter((each) => each.end === end).map(({ share }) => share)),
      }));
      expect(textsOf([...worked, ...joined])).toEqual(expected.map(textOf).sort());
    }),
  );
});
