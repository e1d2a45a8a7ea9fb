import { deepStrictEqual, ok } from 'node:assert';
import { buildPeers, flink, jet } from './peers.ts';
import { bundled, lambdaNode, mediansOf, pinned, ROUNDS } from './tools.ts';
import { WORKLOADS } from './workloads.ts';

let program: string;

const windrow = (name: string, { warmUps, measured }) =>
  pinned([...lambdaNode(), program, name, String(warmUps), String(measured)]);

/** On one core, a compiler needs several runs of a short workload before it is done. */
const RUNS = { full: { warmUps: 4, measured: 3 }, quick: { warmUps: 3, measured: 1 } };
const LONG_RUNS = { warmUps: 1, measured: 1 };

/** Flink takes minutes over B, a tenth of which is over a million updates of state. */
const slowly = (run) => (name: string) => run(name, { warmUps: 2, measured: 1, warmUpShare: 0.1 });

/** `peers` must give Windrow's rows, and a quick run leaves out `slowPeers` and `variants`, which are Windrow's own. */
const CONTESTS = {
  A: {
    peers: { flink: flink('A'), jet: jet('A') },
    variants: { tenth: () => windrow('tenthOfA', { warmUps: 40, measured: 30 }) },
  },
  B: {
    runs: LONG_RUNS,
    peers: { jet: jet('B') },
    slowPeers: { flink: slowly(flink('B')) },
    variants: { tumbling: () => windrow('tumblingB', LONG_RUNS) },
  },
  slowB: { runs: LONG_RUNS, slowPeers: { flink: slowly(flink('B')), flinkSql: slowly(flink('B in SQL')) } },
  J: { peers: { jet: jet('J') }, slowPeers: { flink: flink('J') } },
  K: { peers: { flink: flink('J') } },
  q5: { peers: { flink: flink('q5'), flinkSql: flink('q5 in SQL') } },
  q8: { peers: { flink: flink('q8') } },
  q11: { peers: { flink: flink('q11') } },
  alarm: { peers: { flink: flink('alarm') } },
  C: { runs: { warmUps: 0, measured: 1 } },
};

export const SPEED_WORKLOADS = Object.keys(CONTESTS);

/** Runs each side in turn, round after round. Gives each side's medians, and its figures in every round. */
function alternate(sides: Record<string, () => object>, count: number) {
  const rounds = Array.from({ length: count }, () => Object.values(sides).map((run) => run()));
  return Object.fromEntries(
    Object.keys(sides).map((side, index) => {
      const runs = rounds.map((round) => round[index]);
      return [side, { ...mediansOf(runs), runs }];
    }),
  );
}

/** Events a CPU second, once every run has been seen to give the same rows. */
function ratesOf(name: string, sides) {
  const events = WORKLOADS[name].rate * WORKLOADS[name].seconds;
  ok(sides.windrow.rows > 0, `${name} gave no rows`);
  return Object.fromEntries(
    Object.entries(sides).map(([side, { cpuSeconds, runs }]) => {
      for (const { rows, digest } of runs) {
        deepStrictEqual([rows, digest], [sides.windrow.rows, sides.windrow.digest], `${name}: ${side}'s rows differ`);
      }
      return [side, { median: events / cpuSeconds, rounds: runs.map((run) => events / run.cpuSeconds) }];
    }),
  );
}

function figuresOf(name: string, isQuick: boolean) {
  const { runs = isQuick ? RUNS.quick : RUNS.full, peers, slowPeers, variants } = CONTESTS[name];
  const entrants = Object.entries({ windrow, ...peers, ...(isQuick ? {} : { ...slowPeers, ...variants }) });
  const { tenth, tumbling, ...sides } = alternate(
    Object.fromEntries(entrants.map(([side, run]) => [side, () => run(name, runs)])),
    isQuick ? 1 : ROUNDS,
  );
  const { windrow: ours, ...others } = sides;
  if (name === 'C') {
    deepStrictEqual(ours.rows, WORKLOADS.C.rate * WORKLOADS.C.seconds);
    return { millionKeys: { seconds: ours.seconds, peakMb: ours.peakMb } };
  }
  const suffix = name[0].toUpperCase() + name.slice(1);
  const figures = { rates: ratesOf(name, sides) };
  for (const [side, { cpuSeconds }] of Object.entries(others)) {
    figures[`${side}Ratio${suffix}`] = cpuSeconds / ours.cpuSeconds;
  }
  // Flink's best form of q5 is whichever of the two is faster.
  if (name === 'q5') figures.flinkRatioQ5 = Math.min(figures.flinkRatioQ5, figures.flinkSqlRatioQ5);
  if (tumbling) figures.slidingOverTumbling = ours.cpuSeconds / tumbling.cpuSeconds;
  if (tenth) figures.tenTimesTheEvents = { time: ours.cpuSeconds / tenth.cpuSeconds, heap: ours.heapMb / tenth.heapMb };
  return figures;
}

/** With no names it runs every workload, or if quick, those that have a quick peer. */
export function benchSpeed({ names, isQuick, report }) {
  buildPeers();
  program = bundled('ours');
  const all = { eventsPerCpuSecond: {} };
  for (const name of names.length > 0 ? names : SPEED_WORKLOADS.filter((each) => !isQuick || CONTESTS[each].peers)) {
    const { rates, ...figures } = figuresOf(name, isQuick);
    report(name, { ...figures, eventsPerCpuSecond: rates });
    Object.assign(all, figures).eventsPerCpuSecond[name] = rates;
  }
  return all;
}
