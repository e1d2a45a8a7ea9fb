/**
 * A pipeline that runs out of memory takes its invocation with it, and leaves no word. So before its code runs, its cursor
 * gets a claim: the time by which the invocation must end. A claim that is found after that time tells of a death.
 */
import { advanceCursor, readCursors } from '../../state/cursor.ts';
import { readLedger } from '../../state/ledger.ts';
import type { Table } from '../../state/table.ts';

/**
 * For a caller that runs fire itself, and knows that invocations have ended: it spares the wait for their claims to run
 * out. Unless they `died`, nothing is held against their pipelines, and those that are set apart are tried at once.
 * While others are running, `endsAt` names the one that has ended, by its deadline.
 */
export async function releaseClaims(table: Table, { died, endsAt }: { died: boolean; endsAt?: number }): Promise<void> {
  for (const [stateId, account] of (await readLedger(table)).accounts) {
    for (const held of await readCursors(table, stateId, account)) {
      const { claim, stall, heldUntil } = held.cursor;
      if (endsAt !== undefined && claim !== endsAt) continue;
      if (claim === undefined && heldUntil === undefined && (died || !stall)) continue;
      const changes = died
        ? { claim: claim === undefined ? undefined : 0 }
        : { claim: undefined, stall: stall && { ...stall, retry: { ...stall.retry, at: 0 } } };
      await advanceCursor(table, held, { ...changes, heldUntil: undefined });
    }
  }
}
