import type { Tally } from '../../engine/tally.ts';
import { newestCommit, readCommits } from '../../state/commit-log.ts';
import { readLedger } from '../../state/ledger.ts';
import { addSendings, NOTHING_SENT } from '../../state/sendings.ts';
import { mapConcurrently } from '../../stream/concurrency.ts';
import type { Dependencies } from '../dependencies.ts';
import { HttpError, type Request } from './http.ts';

/** What the commits since a cursor hold of one sending. */
export interface SentReply {
  readonly events: number;
  readonly pipelines: [name: string, tally: Tally][];
  readonly cursor: string;
  /** Set if it stopped short of the newest commit. */
  readonly hasMore: boolean;
}

/** A reply reads no more commits than this, and for no longer. */
const MOST = { commits: 2000, millis: 5000 };

export function checkSending(id: string): string {
  if (/^[\w-]{8,40}$/.test(id)) return id;
  throw new HttpError(400, "A sending's id is 8 to 40 letters, digits, - and _.");
}

/** A cursor gives the number of the last commit that was read, for each shard. */
function placesIn(cursor: string): Map<string, number> {
  const [version, ...places] = cursor.split(',');
  const pairs = places.map((place) => /^(.+)\.(\d{1,12})$/.exec(place));
  if (version !== '1' || pairs.includes(null)) throw new HttpError(400, 'cursor must be one that this route gave.');
  return new Map(pairs.map((pair) => [pair?.[1] as string, Number(pair?.[2])]));
}

/** For `windrow send`. With no cursor it reads nothing, and gives the cursor of the present. */
export async function sentOf(
  { table, clock }: Pick<Dependencies, 'table' | 'clock'>,
  id: string,
  { query }: Request,
): Promise<SentReply> {
  checkSending(id);
  const places = query.cursor === undefined ? undefined : placesIn(query.cursor);
  const stopAt = clock.now() + MOST.millis;
  let [sum, commits, hasMore] = [NOTHING_SENT, 0, false];
  const reached = await mapConcurrently([...(await readLedger(table)).shards], async ([shard, head]) => {
    if (!places) return `${shard}.${((await newestCommit(table, shard, head.n))?.head ?? head).n}`;
    let n = places.get(shard) ?? 0;
    for await (const commit of readCommits(table, shard, n, head.sealed ? head.n : undefined)) {
      const own = commit.sendings?.get(id);
      if (own) sum = addSendings(sum, own);
      n = commit.head.n;
      hasMore ||= ++commits >= MOST.commits || clock.now() > stopAt;
      if (hasMore) break;
    }
    return `${shard}.${n}`;
  });
  return { events: sum.events, pipelines: [...sum.tallies], cursor: ['1', ...reached].join(), hasMore };
}
