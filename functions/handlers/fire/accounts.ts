import { joinSpans, type Span } from '../../engine/operators/state.ts';
import { NEVER } from '../../engine/time/progress.ts';
import { type Held, savedThrough } from '../../state/cursor.ts';
import type { Account, News } from '../../state/ledger.ts';
import { deleteParked } from '../../state/parked.ts';
import type { Table } from '../../state/table.ts';
import type { Scan } from './scan.ts';
import { viewsOf } from './shards.ts';

/** The ledger is written at every pass, so older news is joined together rather than let it grow. */
const NEWS_KEPT = 4;
const PARKED_DELETED_AT_ONCE = 500;

function shortened(news: readonly News[]): readonly News[] {
  if (news.length <= NEWS_KEPT) return news;
  const [oldest, next, ...rest] = news as [News, News, ...News[]];
  const span = joinSpans([oldest.span, next.span]) as Span;
  return [{ ...oldest, version: next.version, span, bytes: oldest.bytes + next.bytes }, ...rest];
}

/** What a version of the ledger is made from. */
export interface Findings {
  readonly scanned: Scan;
  readonly version: number;
  readonly now: number;
  /** For a later stage, the watermark that the one before it allows. */
  readonly allowed?: number | undefined;
}

/** Adds what a scan found to an account. An account that is unchanged is the same object. */
export function withScan(account: Account, stateId: string, { scanned, version, now, allowed }: Findings): Account {
  const views = viewsOf(scanned.live, stateId);
  const lowest = (field: 'watermark' | 'expired'): number =>
    allowed ?? (views.length === 0 ? NEVER : Math.min(...views.map((view) => view[field])));
  const watermark = Math.max(account.watermark, lowest('watermark'));
  const expired = Math.max(account.expired, Math.min(lowest('expired'), watermark));
  const moved =
    watermark === account.watermark && expired === account.expired ? account : { ...account, watermark, expired };
  const found = scanned.found.get(stateId);
  if (!found) return moved;

  const unsaved = new Map(account.unsaved);
  for (const [shard, [from, to]] of found.ranges) {
    const held = unsaved.get(shard) ?? { from, to: 0, parked: 0, since: now };
    // The commits in between hold nothing for this state, and may have expired.
    const skipped = held.parked >= held.to && { parked: held.parked && from - 1, since: now };
    unsaved.set(shard, { ...held, to, ...skipped });
  }
  const news = { version, span: found.span, before: account.watermark, bytes: found.bytes, at: now };
  const isTimed =
    account.isTimed || found.isLater || [...scanned.shards.values()].some(({ progress }) => progress.has(stateId));
  return { ...moved, unsaved, news: shortened([...account.news, news]), isUsed: true, isTimed };
}

/** Takes out of an account what every group has seen or saved, and deletes the parked deltas among that. */
export async function withoutSaved(
  account: Account,
  units: readonly Held[],
  table: Table,
  now: number,
): Promise<Account> {
  const { stateId } = (units[0] as Held).unit;
  const news = account.news.filter(({ version }) => units.some(({ cursor }) => cursor.seen < version));
  const unsaved = new Map(account.unsaved);
  let isChanged = news.length < account.news.length;
  for (const [shard, held] of account.unsaved) {
    const saved = Math.min(held.to, ...units.map(({ cursor }) => savedThrough(cursor, shard)));
    if (saved < held.from) continue;
    const through = Math.min(saved, held.parked);
    if (through >= held.from && !(await deleteParked(table, stateId, shard, through, PARKED_DELETED_AT_ONCE))) continue;
    if (saved === held.to) unsaved.delete(shard);
    else unsaved.set(shard, { ...held, from: saved + 1, since: saved > held.parked ? now : held.since });
    isChanged = true;
  }
  return isChanged ? { ...account, news, unsaved } : account;
}
