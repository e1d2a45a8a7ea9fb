import { deepStrictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { median, pinned, scratch } from './tools.ts';
import { WORKLOADS } from './workloads.ts';

const ROUNDS = Number(process.env.ROUNDS ?? 3);

const ours = (name: string) =>
  pinned([process.execPath, '--expose-gc', '--max-semi-space-size=32', '--import', 'tsx', 'test/bench/ours.ts', name]);

function againstFlink(name: 'A' | 'B', classpath: string) {
  const { rate, seconds, lines } = WORKLOADS[name];
  const [events, lineAt, file] = [rate * seconds, lines(), join(scratch, name)];
  writeFileSync(file, Array.from({ length: events }, (_, i) => lineAt(i)).join('\n'));
  const rounds = Array.from({ length: ROUNDS }, () => [
    ours(name),
    pinned(['java', '-Xms6g', '-Xmx6g', '-cp', classpath, 'windrow.Peer', name, file]),
  ]);
  for (const [a, b] of rounds)
    deepStrictEqual([a.rows, a.digest], [b.rows, b.digest], `${name}: the rows differ from Flink's`);
  const [windrow, flink] = [0, 1].map((side) => median(rounds.map((round) => events / round[side].cpuSeconds)));
  return {
    windrow,
    flink,
    rounds: rounds.map((round) => round.map((each) => each.cpuSeconds)),
    heapMb: rounds[0][0].heapMb,
    cpuSeconds: events / windrow,
  };
}

export function benchSpeed() {
  execFileSync(
    'mvn',
    ['--batch-mode', '--quiet', 'compile', 'dependency:build-classpath', '-Dmdep.outputFile=target/classpath'],
    { cwd: 'test/flink' },
  );
  const classpath = `test/flink/target/classes:${readFileSync('test/flink/target/classpath', 'utf8')}`;
  const [A, B] = ['A', 'B'].map((name) => againstFlink(name, classpath));
  const [tenth, tumbling, C] = ['tenthOfA', 'tumblingB', 'C'].map(ours);
  deepStrictEqual(C.rows, 1_000_000);
  return {
    flinkRatioA: A.windrow / A.flink,
    flinkRatioB: B.windrow / B.flink,
    eventsPerCpuSecond: { A, B },
    slidingOverTumbling: B.cpuSeconds / tumbling.cpuSeconds,
    tenTimesTheEvents: { time: A.cpuSeconds / tenth.cpuSeconds, heap: A.heapMb / tenth.heapMb },
    millionKeys: { seconds: C.seconds, peakMb: C.peakMb },
  };
}
