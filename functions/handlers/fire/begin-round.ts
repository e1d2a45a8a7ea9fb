import { NEVER } from '../../engine/time/progress.ts';
import type { Cursor, Position, Round } from '../../state/cursor.ts';
import type { Account } from '../../state/ledger.ts';
import { OLD_CHECKPOINT } from '../../state/parked.ts';
import { boundsOf } from '../bounds.ts';
import { type Replica, WEIGHT_A_BYTE } from './replica.ts';
import type { TaskNeeds } from './run-task.ts';

const UNREAD: Position = { n: 0, watermark: NEVER, expired: NEVER };
/** What reading a commit counts for, even if it holds nothing for this unit. */
const COMMIT_BYTES = 1024;

/**
 * Begins a round: takes in as many new deltas as the bounds allow, and works out how far they let windows close. A shard
 * that is not read to its end holds the round back to the watermark of the last commit taken from it.
 * So does a backlog in the state itself, as when a source that was far behind has caught up.
 */
export async function beginRound(
  replica: Replica,
  cursor: Cursor,
  account: Account,
  ledgerVersion: number,
  needs: TaskNeeds,
): Promise<{ round: Omit<Round, 'version'>; read: Cursor['read'] }> {
  const { roundBytes, turnMillis } = boundsOf(needs);
  const { barrier, unsaved } = account;
  const read = new Map([...unsaved.keys()].map((shard) => [shard, cursor.read.get(shard) ?? UNREAD]));
  const behind = [...unsaved]
    .map(([shard, { from, to }]) => {
      const position = read.get(shard) as Position;
      const last = barrier ? Math.min(to, barrier.through.get(shard) ?? 0) : to;
      return { shard, position, from: Math.max(from, position.n + 1), to: last };
    })
    .filter(({ from, to }) => from <= to)
    .sort((a, b) => a.position.watermark - b.position.watermark || 0);
  // A straggler can be taken in only once all that came before it has been.
  const importing = behind.find(({ shard }) => shard === OLD_CHECKPOINT);

  const ranges = new Map<string, readonly [number, number]>();
  const [bytesBefore, until] = [replica.bytes, needs.clock.now() + turnMillis];
  let commits = 0;
  const spent = (): number => replica.bytes - bytesBefore + commits * COMMIT_BYTES;
  const isFull = (): boolean => spent() >= roundBytes || needs.clock.now() > until;
  const taking = importing ? [importing] : behind;
  for (const each of taking) {
    const { shard, from, to } = each;
    const share = spent() + roundBytes / taking.length;
    for await (const { n, watermark, expired } of replica.take(shard, from, to, account, 'new')) {
      const { position } = each;
      each.position = {
        n,
        watermark: Math.max(watermark, position.watermark),
        expired: Math.max(expired, position.expired),
      };
      read.set(shard, each.position);
      ranges.set(shard, [from, n]);
      commits++;
      if (spent() >= share || isFull()) break;
    }
    if (isFull()) break;
  }

  const unfinished = behind.filter(({ position, to }) => position.n < to).map(({ position }) => position);
  const lowest = (field: 'watermark' | 'expired'): number =>
    Math.max(cursor[field], Math.min(...[barrier ?? account, ...unfinished].map((each) => each[field])));
  const allowed = lowest('watermark');
  const watermark = replica.state.reach?.(allowed, roundBytes * WEIGHT_A_BYTE) ?? allowed;
  const seen = unfinished.length === 0 && watermark === allowed ? (barrier?.version ?? ledgerVersion) : undefined;
  return { round: { ranges, watermark, expired: Math.min(lowest('expired'), watermark), seen }, read };
}
