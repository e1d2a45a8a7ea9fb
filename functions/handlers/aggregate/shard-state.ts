import { Seen } from '../../engine/seen.ts';
import { inheritProgress, noProgress } from '../../engine/time/progress.ts';
import { findBlob } from '../../state/blobs.ts';
import { decode } from '../../state/codec.ts';
import { emptyHead, type Head, newestCommit, readCommits } from '../../state/commit-log.ts';
import type { Ledger } from '../../state/ledger.ts';
import type { Table } from '../../state/table.ts';
import { mapAhead } from '../../stream/concurrency.ts';
import type { Unlisted } from './set-aside.ts';

/** All that the aggregate handler must know to write a shard's next commit. */
export interface ShardState {
  head: Head;
  seen: Seen;
  /** The commit that holds the last snapshot of `seen`, or 0 if the next one must. */
  base: number;
  /** What the head's unfinished record has set aside, and is in no item yet. */
  unlisted?: Unlisted | undefined;
  /** The shard's clock at the last commit whose part of `seen`, or `unlisted`, was not to be found. */
  gapAt?: number;
}

/** Takes in the commits after number `after`: by default, those that other invocations have written. */
export async function catchUp(table: Table, shard: string, state: ShardState, after = state.head.n): Promise<void> {
  const commits = mapAhead(readCommits(table, shard, after), async (commit) => ({
    commit,
    changes: await findBlob(table, commit.seen),
    unlisted: commit.unlisted && (await findBlob(table, commit.unlisted)),
  }));
  for await (const { commit, changes, unlisted } of commits) {
    if (commit.base === commit.head.n) state.seen = new Seen();
    if (changes) state.seen.apply(decode(changes));
    if (!changes || (commit.unlisted && !unlisted)) state.gapAt = commit.head.clock;
    state.unlisted = unlisted && decode(unlisted);
    state.head = commit.head;
    state.base = commit.base;
  }
}

export async function loadShard(table: Table, shard: string, ledger: Ledger): Promise<ShardState> {
  const state: ShardState = { head: emptyHead(), seen: new Seen(), base: 0 };
  const newest = await newestCommit(table, shard);
  if (newest) await catchUp(table, shard, state, newest.base - 1);
  // After a long silence the log has expired, in any order, and the ledger holds the head.
  const kept = ledger.shards.get(shard);
  const isExpired = kept && kept.n > state.head.n;
  return fenced(isExpired ? { ...state, head: structuredClone(kept), base: 0, unlisted: undefined } : state, ledger);
}

/** Makes events late for the windows that a state closed before it was dropped. Only a deployment brings one back. */
function fenced(state: ShardState, { accounts }: Ledger): ShardState {
  for (const [stateId, progress] of state.head.progress) {
    const fence = Math.min(accounts.get(stateId)?.droppedAt ?? -Infinity, progress.watermark);
    if (fence > progress.expired) Object.assign(progress, { expired: fence, fence });
  }
  return state;
}

/** The state that a shard starts from, given its parents' final states. */
export function inherit(parents: readonly ShardState[], ledger: Ledger): ShardState {
  const state: ShardState = { head: emptyHead(), seen: new Seen(), base: 0 };
  const heads = parents.map((parent) => parent.head);
  for (const parent of parents) state.seen.inherit(parent.seen);
  state.head.clock = Math.max(...heads.map((head) => head.clock));
  for (const stateId of new Set([...ledger.accounts.keys(), ...heads.flatMap((head) => [...head.progress.keys()])])) {
    const progress = inheritProgress(heads.map((head) => head.progress.get(stateId) ?? noProgress()));
    // Nothing may be known of a parent that left the stream long ago, yet closed windows must stay closed.
    const { watermark = -Infinity, expired = -Infinity } = ledger.accounts.get(stateId) ?? {};
    progress.watermark = Math.max(progress.watermark, watermark);
    progress.expired = Math.max(progress.expired, expired);
    state.head.progress.set(stateId, progress);
  }
  return fenced(state, ledger);
}
