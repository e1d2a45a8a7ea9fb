import { deepStrictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundled, median, NODE, pinned, ROUNDS, scratch } from './tools.ts';
import { linesOf, WORKLOADS } from './workloads.ts';

const OURS = join(scratch, 'ours.mjs');

const ours =
  (name: string, warmUps = 1, measured = 1) =>
  () =>
    pinned([...NODE, OURS, name, String(warmUps), String(measured)]);

function flink(job: 'A' | 'B' | 'SQL', name: string) {
  const file = join(scratch, name);
  writeFileSync(file, linesOf(WORKLOADS[name]).join('\n'));
  const classpath = `test/flink/target/classes:${readFileSync('test/flink/target/bench-classpath', 'utf8')}`;
  return () => pinned(['java', '-Xms6g', '-Xmx6g', '-cp', classpath, 'windrow.Peer', job, file]);
}

/** Runs each side in turn, round after round. Gives each side's medians, and its CPU seconds in every round. */
function alternate(sides: Record<string, () => object>) {
  const rounds = Array.from({ length: ROUNDS }, () => Object.values(sides).map((run) => run()));
  return Object.fromEntries(
    Object.keys(sides).map((side, index) => {
      const runs = rounds.map((round) => round[index]);
      const medians = Object.keys(runs[0]).map((figure) => [figure, median(runs.map((run) => run[figure]))]);
      return [side, { ...Object.fromEntries(medians), runs }];
    }),
  );
}

/** Events a CPU second, once every run has been seen to give the same rows. */
function ratesOf(name: string, sides) {
  const events = WORKLOADS[name].rate * WORKLOADS[name].seconds;
  return Object.fromEntries(
    Object.entries(sides).map(([side, { cpuSeconds, runs }]) => {
      for (const { rows, digest } of runs) {
        deepStrictEqual([rows, digest], [sides.windrow.rows, sides.windrow.digest], `${name}: ${side}'s rows differ`);
      }
      return [side, { median: events / cpuSeconds, rounds: runs.map((run) => events / run.cpuSeconds) }];
    }),
  );
}

function build() {
  const goals = ['compile', 'dependency:build-classpath', '-Dmdep.outputFile=target/bench-classpath'];
  execFileSync('mvn', ['--batch-mode', '--quiet', ...goals], { cwd: 'test/flink' });
  bundled('ours');
}

export function benchSpeed() {
  build();
  const { tenth, ...A } = alternate({
    windrow: ours('A', 4, 3),
    flink: flink('A', 'A'),
    tenth: ours('tenthOfA', 40, 30),
  });
  const { tumbling, ...B } = alternate({
    windrow: ours('B'),
    flink: flink('B', 'B'),
    tumbling: ours('tumblingB'),
  });
  const slowB = alternate({ windrow: ours('slowB'), flink: flink('B', 'slowB'), flinkSql: flink('SQL', 'slowB') });
  const { C } = alternate({ C: ours('C', 0) });
  deepStrictEqual(C.rows, 1_000_000);
  return {
    flinkRatioA: A.flink.cpuSeconds / A.windrow.cpuSeconds,
    flinkRatioB: B.flink.cpuSeconds / B.windrow.cpuSeconds,
    flinkRatioSlowB: slowB.flink.cpuSeconds / slowB.windrow.cpuSeconds,
    flinkSqlRatioSlowB: slowB.flinkSql.cpuSeconds / slowB.windrow.cpuSeconds,
    eventsPerCpuSecond: { A: ratesOf('A', A), B: ratesOf('B', B), slowB: ratesOf('slowB', slowB) },
    slidingOverTumbling: B.windrow.cpuSeconds / tumbling.cpuSeconds,
    tenTimesTheEvents: { time: A.windrow.cpuSeconds / tenth.cpuSeconds, heap: A.windrow.heapMb / tenth.heapMb },
    millionKeys: { seconds: C.seconds, peakMb: C.peakMb },
  };
}
