import { deepEqual, ok } from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { inRowOrder, textOf, withValues } from '../oracles/rows.ts';
import type { Random } from '../support/random.ts';
import type { Api } from './api.ts';
import { checkTrails } from './check-trails.ts';
import { isRevised, type Job, storesRows } from './job.ts';
import type { Witness } from './witness.ts';

export const expectedRows = ({ oracle }: Witness, jobs: Job[]) => withValues(jobs.flatMap(oracle.entriesOf));

/** Those of `texts` that are left once each of `others` has cancelled one. */
export function lacking(texts: string[], others: string[]) {
  const counts = new Map<string, number>();
  for (const text of others) counts.set(text, (counts.get(text) ?? 0) + 1);
  return texts.filter((text) => counts.set(text, (counts.get(text) ?? 0) - 1).get(text) < 0);
}

/** In any order, since the rows of two versions stand side by side in none that is promised. */
export function checkSame(rows, expected, what: string) {
  const [got, wanted] = [rows.map(textOf), expected.map(textOf)];
  const wrong = { missing: lacking(wanted, got), extra: lacking(got, wanted) };
  ok(wrong.missing.length + wrong.extra.length === 0, `${what}: ${JSON.stringify(wrong, null, 1)}`);
}

/** Every row, and then those of a query drawn at random. `jobs` are the versions of one pipeline. */
export async function checkResults(api: Api, jobs: Job[], witness: Witness, random: Random) {
  const all = storesRows(jobs[0]) ? expectedRows(witness, jobs) : [];
  const drawn = {
    limit: random.pick([1, 3, 7]) + Math.floor(all.length / 8),
    order: random.pick(['asc', 'desc']),
    key: random.chance(0.5) ? random.pick(all)?.key : undefined,
    after: random.chance(0.3) ? random.pick(all)?.end : undefined,
  };
  for (const query of [{ limit: 1000 }, drawn]) {
    const rows = await api.allPages(`/results/${jobs[0].name}`, query);
    const what = `the results of ${jobs[0].name} for ${JSON.stringify(query)}`;
    const wanted = all.filter(({ key, end }) => key === (query.key ?? key) && end > (query.after ?? -Infinity));
    checkSame(rows, wanted, what);
    const flip = (row) => (query.order === 'desc' ? { ...row, start: -row.start, end: -row.end } : row);
    ok(
      rows.map(flip).every((row, at, flipped) => at === 0 || inRowOrder(flipped[at - 1], row) <= 0),
      `${what} are in order`,
    );
    const { rule, filtersResults } = jobs[0].stages.at(-1);
    if (!rule || jobs.length > 1) continue;
    const ascending = rows.toSorted(inRowOrder);
    deepEqual(ascending.map(textOf), wanted.map(textOf), `${what} keep the order of one key and time`);
    if (rule.kind === 'process' && !filtersResults && query.after === undefined) checkTrails(ascending);
  }
}

/** Whether a row is what an entry may have been before some of its stragglers came. */
function isEarlier(row, entry, job: Job) {
  const [{ window }] = job.stages;
  if (row.key !== entry.key || row.revision >= entry.revision) return false;
  if ('gap' in window) return entry.start <= row.start && row.end <= entry.end;
  return (
    row.end === entry.end &&
    row.start === entry.start &&
    (row.revision > 0 || isDeepStrictEqual(row.value, entry.valueOnTime))
  );
}

export function checkSinks(jobs: Job[], witness: Witness) {
  const [{ name, sinks }] = jobs;
  const entries = jobs.map(witness.oracle.entriesOf);
  const expected = withValues(entries.flat()).map(textOf);
  for (const sink of sinks) {
    const sent = witness.sentTo(name, sink.name);
    const texts = sent.map(({ text }) => text);
    const missing = lacking(expected, texts);
    deepEqual(missing, [], `a sink of ${name} lacks ${missing}`);
    // Each version may have issued a row of its own. One more is the same row under another id.
    const spare = lacking(texts, expected);
    for (const text of new Set(spare)) {
      const row = sent.find((each) => each.text === text);
      const versions = jobs.filter(
        (job, at) => isRevised(job) && entries[at].some((entry) => isEarlier(row, entry, job)),
      );
      ok(
        spare.filter((each) => each === text).length <= versions.length,
        `${name} sent ${text} wrongly, or under two ids`,
      );
    }
  }
}
