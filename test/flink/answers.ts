import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { createHarness } from 'windrow/testing';
import { FiniteRun } from '../../functions/engine/finite-run.ts';
import { type Case, T } from './cases.ts';
import { pipelineOf, sourceOf, textOf } from './pipelines.ts';

export interface Row {
  readonly key: string;
  readonly start: number;
  readonly end: number;
  readonly value: string;
}

export interface Answer {
  rows: Row[];
  /** The events' texts. */
  late: string[];
}

const NOW = T + 1e6;

const run = (command: string, ...args: string[]) =>
  promisify(execFile)(command, args, { cwd: 'test/flink', maxBuffer: 1e8 });

export const hasTimers = ({ kind }: Case): boolean => ['process', 'alarm', 'silence'].includes(kind);

/** A process's rows of one key and time keep their order. Flink gives a join's in none. */
function sorted(each: Case, { rows, late }: Answer): Answer {
  const byValue = (a: Row, b: Row): number => (hasTimers(each) ? 0 : a.value.localeCompare(b.value));
  return {
    rows: rows.toSorted((a, b) => a.end - b.end || a.key.localeCompare(b.key) || byValue(a, b)),
    late: late.toSorted(),
  };
}

/** The last firing of each window, without sessions that a later one has taken in. */
const lastFirings = (rows: Row[]): Row[] =>
  rows.filter(
    (old, at) =>
      !rows.slice(at + 1).some(({ key, start, end }) => key === old.key && start <= old.start && end >= old.end),
  );

export async function askFlink(cases: Case[]): Promise<Map<Case, Answer>> {
  const goals = ['compile', 'dependency:build-classpath', '-Dmdep.outputFile=target/classpath'];
  await run('mvn', '--batch-mode', '--quiet', ...goals);
  const file = 'target/cases.jsonl';
  writeFileSync(`test/flink/${file}`, cases.map((each) => JSON.stringify(each)).join('\n'));
  const classpath = `target/classes${delimiter}${readFileSync('test/flink/target/classpath', 'utf8')}`;
  const quickStart = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];
  const { stdout } = await run('java', ...quickStart, '-cp', classpath, 'windrow.Oracle', file);
  const answers = cases.map((): Answer => ({ rows: [], late: [] }));
  for (const line of stdout.trim().split('\n')) {
    const [number, kind, ...words] = line.split(' ');
    const [key, start, end, ...value] = words;
    if (kind === 'late') answers[+number].late.push(words.join(','));
    else answers[+number].rows.push({ key, start: +start, end: +end, value: value.join(' ') });
  }
  return new Map(
    cases.map((each, number) => {
      const { rows, late } = answers[number];
      return [each, sorted(each, { rows: each.kind === 'window' ? lastFirings(rows) : rows, late })];
    }),
  );
}

const plain = ({ key, start, end, value }): Row => ({
  key,
  start: Date.parse(start),
  end: Date.parse(end),
  value: value.join(' '),
});

/** Fire runs between batches, and starts cold once. */
export async function askHandlers(each: Case, groups: number): Promise<Answer> {
  const job = pipelineOf(each, groups);
  const harness = createHarness(job, { now: NOW });
  const { events } = each;
  for (let from = 0, to = 0; from < events.length; from = to) {
    const source = sourceOf(events[from]);
    while (to < Math.min(events.length, from + 7) && sourceOf(events[to]) === source) to++;
    await harness.sendTo(source, ...events.slice(from, to).map(textOf));
    if (from <= 30 && to > 30) await harness.redeploy(job);
    // In all, less than `idle`.
    if (Math.floor(to / 14) > Math.floor(from / 14)) await harness.advance('1s');
  }
  await harness.advance('1m');
  const late = (await harness.listed('late')).map(({ text }) => text);
  return sorted(each, { rows: (await harness.rows()).map(plain), late });
}

/** What `windrow run` gives, with its input cut into several deltas. */
export function askRun(each: Case): Answer {
  const options = { now: NOW, rate: 50, stow: (packed: unknown) => () => packed, stowEvery: 9 };
  const finite = new FiniteRun(pipelineOf(each, 1).definition, options);
  const late = each.events.filter((event) => finite.accept({ text: textOf(event) }, sourceOf(event)) === 'late');
  return sorted(each, { rows: [...finite.finish(expect.unreachable)].flat().map(plain), late: late.map(textOf) });
}
