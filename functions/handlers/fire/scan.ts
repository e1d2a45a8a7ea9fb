import { joinSpans, type Span } from '../../engine/operators/state.ts';
import { sumTallies } from '../../engine/tally.ts';
import { type Commit, emptyHead, type Head } from '../../state/commit-log.ts';
import type { Ledger } from '../../state/ledger.ts';
import { streamNumberOf } from '../../state/streams.ts';
import { mapConcurrently } from '../../stream/concurrency.ts';
import { predates, type Shard } from '../../stream/stream.ts';
import { type Log, sizeOf } from './log.ts';
import { liveHeads } from './shards.ts';

/** The deltas of one state that a scan found. */
export interface Found {
  /** By shard, the first and last commits that have one. */
  readonly ranges: Map<string, [from: number, to: number]>;
  span: Span;
  bytes: number;
  /** Whether they are for a later stage. */
  isLater: boolean;
}

export interface Scan extends Pick<Ledger, 'shards' | 'retired' | 'gone'> {
  /** The shards that may still commit events, or whose commits have not all been read. */
  readonly live: ReadonlyMap<string, Head>;
  /** By state id. */
  readonly found: Map<string, Found>;
  readonly problems: readonly string[];
  readonly isNews: boolean;
  readonly hasMore: boolean;
}

const GONE_SHARDS_KEPT = 500;
const MOVED =
  'The table has moved to another stream, and its state carries on. Events that were still unread in the old stream are ' +
  'not counted.';

/** `shard` may also be a feed. */
export function noteDeltas(found: Map<string, Found>, shard: string, { head: { n }, deltas }: Commit): void {
  for (const [stateId, { span, bytes, watermark }] of deltas) {
    const all: Found = found.get(stateId) ?? { ranges: new Map(), span, bytes: 0, isLater: watermark !== undefined };
    all.ranges.set(shard, [all.ranges.get(shard)?.[0] ?? n, n]);
    all.span = joinSpans([all.span, span]) as Span;
    all.bytes += bytes;
    found.set(stateId, all);
  }
}

/** Reads what the shards have committed since the ledger, up to `bytes` of it. No delta is unpacked. */
export async function scan(ledger: Ledger, listed: readonly Shard[], log: Log, bytes: number): Promise<Scan> {
  const shards = new Map(ledger.shards);
  for (const { id } of listed) if (!shards.has(id) && !ledger.gone.includes(id)) shards.set(id, emptyHead());
  const found = new Map<string, Found>();
  const problems: string[] = [];
  let isNews = shards.size > ledger.shards.size;

  async function isReadToItsEnd([shard, head]: [string, Head]): Promise<boolean> {
    let { n } = head;
    let room = bytes / shards.size;
    for await (const commit of log.commits(shard, n + 1)) {
      if (room <= 0) return false;
      room -= sizeOf(commit);
      const lost = commit.head.n - n - 1;
      if (lost > 0)
        problems.push(`${lost} commits of ${shard} expired before fire read them, so rows may lack events.`);
      n = commit.head.n;
      shards.set(shard, commit.head);
      isNews = true;
      noteDeltas(found, shard, commit);
    }
    return true;
  }

  const ids = [...shards.keys()];
  const isRead = await mapConcurrently([...shards], isReadToItsEnd);
  const live = liveHeads(shards, listed);
  const retired = new Map(ledger.retired);
  const gone = [...ledger.gone];
  for (const [index, id] of ids.entries()) {
    const head = shards.get(id) as Head;
    if (listed.some((shard) => shard.id === id) || predates(listed, id)) continue;
    if (!isRead[index]) {
      live.set(id, head);
      continue;
    }
    if (listed.some((shard) => streamNumberOf(shard.id) > streamNumberOf(id))) problems.push(MOVED);
    for (const [name, tally] of head.tallies) retired.set(name, sumTallies([retired.get(name), tally]));
    shards.delete(id);
    gone.push(id);
    isNews = true;
  }
  const hasMore = isRead.includes(false);
  return { shards, retired, gone: gone.slice(-GONE_SHARDS_KEPT), live, found, problems, isNews, hasMore };
}
