import { from, pipeline, source } from 'windrow';
import { FiniteRun } from '../../functions/engine/finite-run.ts';
import { T0 } from './deployment.ts';

const FIELDS = { at: 'time', key: 'text', value: 'number' } as const;

export const [lefts, rights, thirds] = ['lefts', 'rights', 'thirds'].map((name) => source(name, FIELDS));

/** Events are stamped in seconds from an hour before the stack's clock starts. */
export const START = T0 - 3_600_000;

export const line = (seconds: number, key: string, value = 0) =>
  JSON.stringify({ at: START + Math.round(seconds * 1000), key, value });

const valuesOf = (flow) => flow.keyBy(({ key }) => key).map(({ value }) => value);

/** The numbers of a source, by key. */
export const job = (options = {}) => valuesOf(pipeline('job', options).from(lefts));
export const other = (of = rights) => valuesOf(from(of));

/** Each row as its time in seconds, its key and its value. */
export const brief = (rows) => rows.map(({ end, key, value }) => [(Date.parse(end) - START) / 1000, key, value]);

/** Runs lines, each alone or as `[source, line]`, as `windrow run` does. */
export function runOver(built, lines, options = {}) {
  const run = new FiniteRun(built.definition, { now: T0, rate: 1, ...options });
  for (const each of lines) run.accept({ text: [each].flat().at(-1) }, Array.isArray(each) ? each[0] : undefined);
  const problems = [];
  return { rows: brief([...run.finish((message) => problems.push(message))].flat()), problems, tally: run.tally };
}
