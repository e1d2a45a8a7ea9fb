import { HOUR } from '../../engine/time/duration.ts';
import { BlobWriter, findBlob } from '../../state/blobs.ts';
import type { Account } from '../../state/ledger.ts';
import { type Logged, parkedItem } from '../../state/parked.ts';
import type { Item } from '../../state/table.ts';
import { mapAhead, mapConcurrently } from '../../stream/concurrency.ts';
import { boundsOf } from '../bounds.ts';
import { LOST, type Lost } from './log.ts';
import { SAVE_AFTER } from './needs.ts';
import type { ReplicaNeeds } from './replica.ts';

export interface Parking {
  readonly account: Account;
  readonly problems: readonly string[];
  readonly hasMore: boolean;
}

/**
 * Copies deltas that are not being saved out of the log, where they would expire: soon if the state `isHalted`, and
 * otherwise only when it is far behind. It needs none of the pipeline's code.
 */
export async function park(
  stateId: string,
  account: Account,
  isHalted: boolean,
  needs: ReplicaNeeds,
): Promise<Parking> {
  const { table, clock, log } = needs;
  const bounds = boundsOf(needs);
  const now = clock.now();
  const problems = new Set<string>();

  async function copy(shard: string, logged: Logged | Lost): Promise<{ n: number; chunks: Item[]; items: Item[] }> {
    const { n, delta } = logged;
    const blobs = new BlobWriter(bounds.inPlaceBytes, undefined, bounds, `${stateId} ${shard} ${n}`);
    const parts = await mapConcurrently(delta?.parts ?? [], async (blob) => {
      const data = blob && (await findBlob(table, blob));
      if (blob && !data) problems.add(LOST);
      return data && blobs.add(data);
    });
    if ('isLost' in logged) problems.add(LOST);
    return {
      n,
      chunks: blobs.items,
      items: delta ? [parkedItem(stateId, shard, { ...logged, delta: { ...delta, parts } })] : [],
    };
  }

  const unsaved = new Map(account.unsaved);
  let room = bounds.passBytes;
  for (const [shard, held] of account.unsaved) {
    if (held.parked >= held.to || now - held.since < (isHalted ? SAVE_AFTER : HOUR) || room <= 0) continue;
    const copies = [];
    const deltas = log.deltas(stateId, shard, Math.max(held.from, held.parked + 1), held.to, 0);
    for await (const copied of mapAhead(deltas, (logged) => copy(shard, logged))) {
      copies.push(copied);
      room -= [...copied.chunks, ...copied.items].reduce((sum, { data }) => sum + data.length, 4096);
      if (room <= 0) break;
    }
    for (const items of [copies.flatMap((each) => each.chunks), copies.flatMap((each) => each.items)]) {
      if (items.length > 0) await table.putAll(items);
    }
    unsaved.set(shard, { ...held, parked: copies.at(-1)?.n ?? held.to });
  }
  return {
    account: room < bounds.passBytes ? { ...account, unsaved } : account,
    problems: [...problems],
    hasMore: room <= 0,
  };
}
