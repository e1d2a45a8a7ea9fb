import type { Held } from '../../state/cursor.ts';
import type { Account } from '../../state/ledger.ts';
import { feedOf } from '../../state/unit.ts';
import { mapConcurrently } from '../../stream/concurrency.ts';
import { LOST, type Log } from './log.ts';
import { type Found, noteDeltas } from './scan.ts';

export interface Fed {
  /** It is the same object if nothing was new. */
  readonly account: Account;
  readonly units: Held[];
  readonly problems: readonly string[];
}

/**
 * Adds to `found` what a state's units have passed on since the ledger. Their cursors say how far that is, so a feed is
 * read only when it has more. A group is called for only after a survey, which bounds how much that can be.
 */
export async function scanFeeds(account: Account, units: Held[], log: Log, found: Map<string, Found>): Promise<Fed> {
  const knownOf = ({ unit }: Held): number => account.fed?.get(unit.name) ?? 0;
  const ahead = units.filter((held) => (held.cursor.fed ?? 0) > knownOf(held));
  if (ahead.length === 0) return { account, units, problems: [] };
  const missing = await mapConcurrently(ahead, async (held) => {
    const [feed, known, last] = [feedOf(held.unit), knownOf(held), held.cursor.fed as number];
    let left = last - known;
    for await (const commit of log.commits(feed, known + 1, last)) {
      noteDeltas(found, feed, commit);
      left--;
    }
    return left;
  });
  const fed = new Map(units.map((held) => [held.unit.name, Math.max(held.cursor.fed ?? 0, knownOf(held))]));
  return { account: { ...account, fed }, units, problems: missing.some((count) => count > 0) ? [LOST] : [] };
}
