import { ok } from 'node:assert/strict';
import { textOf, withValues } from '../oracles/rows.ts';
import type { Api } from './api.ts';
import { checkSame, lacking } from './check-rows.ts';
import type { Job } from './job.ts';
import { type Witness, withMillis } from './witness.ts';

/** Running totals are shown in whichever interval their key group has reached, so only keys and values are compared. */
function checkTotals(rows, entries, { name, stages }: Job, closed: number) {
  const { window, top } = stages.at(-1);
  const bare = ({ key, value }) => textOf({ key, value });
  const latest = withValues([...new Map(entries.map((entry) => [entry.key, entry])).values()]);
  const now = top ? Math.max(closed, entries.at(-1)?.end) : closed;
  // One that is past its ttl may be shown until its group has another turn.
  const alive = latest.filter(
    ({ end }) => (Math.ceil(now / window.every) - 1) * window.every - end < (window.ttl ?? Infinity),
  );
  const wrong = { missing: lacking(alive.map(bare), rows.map(bare)), extra: lacking(rows.map(bare), latest.map(bare)) };
  ok(wrong.missing.length + wrong.extra.length === 0, `the open totals of ${name}: ${JSON.stringify(wrong, null, 1)}`);
}

/** For a moment at which fire has done all that the commits allow. */
export async function checkOpen(api: Api, job: Job, key: string | undefined, { oracle, closing }: Witness) {
  const { name, stages } = job;
  const { window, top } = stages.at(-1);
  const rows = (await api.get(`/open/${name}`, { limit: 1000, key })).results.map(withMillis);
  if (!window) return checkSame(rows, [], `the open rows of ${name}, which has no window`);
  const all = oracle.answersAt(job, closing.watermarkOf(job)).at(-1).entries;
  const closed = closing.closedThrough(job);
  const entries = all.filter((entry) => entry.key === (key ?? entry.key));
  const open = entries.filter(({ end }) => end > closed);
  const oldest = all.find(({ end }) => end > closed);
  if ('every' in window) {
    // Which keys a ranking has forgotten is settled only by an interval.
    if (!top || window.ttl === undefined || open.length > 0) checkTotals(rows, entries, job, closed);
    return;
  }
  // Each key group shows its own oldest windows, so only the oldest of all is sure to be whole.
  const shown = new Set(rows.map(textOf));
  const isWanted = (entry) => 'gap' in window || entry.end === oldest.end || shown.has(textOf(entry));
  checkSame(rows, withValues(open).filter(isWanted), `the open windows of ${name}, for the key ${key}`);
}
