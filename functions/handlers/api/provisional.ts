import { stateIdOf } from '../../engine/identity.ts';
import { operatorOf } from '../../engine/operators/index.ts';
import type { Share, Worked } from '../../engine/operators/state.ts';
import { MergeError } from '../../engine/operators/windowed/merger.ts';
import { joinShares } from '../../engine/operators/windowed/ranking.ts';
import { compareKeys, type Json, type Row, rowOf } from '../../engine/row.ts';
import { ALL_HASHES, type HashRange, hashOf, overlaps } from '../../engine/store/key-hash.ts';
import { newestCommit } from '../../state/commit-log.ts';
import { type Held, joinRanges, type Ranges, readCursors } from '../../state/cursor.ts';
import { type Account, emptyAccount } from '../../state/ledger.ts';
import { PAGE_CHARACTERS } from '../../state/paging.ts';
import { mapConcurrently } from '../../stream/concurrency.ts';
import { boundsOf } from '../bounds.ts';
import type { Dependencies } from '../dependencies.ts';
import { Deployment } from '../fire/deployment.ts';
import { Log } from '../fire/log.ts';
import { MB } from '../fire/memory.ts';
import { Replica, type ReplicaNeeds, type Subject, WEIGHT_A_BYTE } from '../fire/replica.ts';
import { PipelineError } from '../fire/run-task.ts';
import { readUpgraded } from '../fire/upgrade.ts';
import { fitRow } from './large-rows.ts';

/** What the oldest open windows hold so far. */
export interface Provisional {
  readonly results: Row<Json>[];
  /** Whether there are more rows than these. */
  readonly truncated: boolean;
  /** Why rows are missing, unless it is only that fewer were asked for. */
  readonly note?: string;
}

export interface ProvisionalQuery {
  readonly limit: number;
  readonly key?: string | undefined;
}

/** The most state that one request loads, and that is kept between requests. */
const MOST_WEIGHT = 96 * MB;
const HANG_MILLIS = 5000;

const without = (note: string): Provisional => ({ results: [], truncated: true, note });

/** All of a state's deltas that a unit has not saved, up to each shard's newest commit. */
function unsavedOf(account: Account, { cursor }: Held, newest: Ranges): Ranges {
  const unread = (ranges: Ranges): Ranges =>
    new Map(
      [...ranges].flatMap(([shard, [from, to]]) => {
        const first = Math.max(from, (cursor.read.get(shard)?.n ?? 0) + 1);
        return first <= to ? [[shard, [first, to]]] : [];
      }),
    );
  const listed: Ranges = new Map([...account.unsaved].map(([shard, { from, to }]) => [shard, [from, to]]));
  return [cursor.round?.ranges, unread(listed), unread(newest)].reduce<Ranges>(
    joinRanges,
    cursor.unsaved?.ranges ?? new Map(),
  );
}

/** The rows among what several groups worked out. A window that only some of them looked at is left out of a ranking. */
function rowsOf(pipeline: string, worked: readonly Worked[], groups: number): Row<Json>[] {
  const shares = new Map<number, Share[]>();
  const entries = worked.flatMap(({ start, end, entry, share }) => {
    if (share) shares.set(end, [...(shares.get(end) ?? []), share]);
    const all = shares.get(end);
    const whole = share && all?.length === groups ? joinShares(all) : entry;
    return whole ? [{ start, end, ...whole }] : [];
  });
  return entries
    .sort((a, b) => a.end - b.end || a.start - b.start || compareKeys(a.key, b.key))
    .flatMap((entry) => rowOf(pipeline, entry) ?? []);
}

/** Keeps copies of fire's state, brought up to each shard's newest commit. It reads only the keys that it needs. */
export class ProvisionalReader {
  readonly #deployment: Deployment;
  readonly #needs: ReplicaNeeds;
  /** Least recently used first. */
  readonly #warm = new Map<string, Replica>();
  #last: Promise<unknown> = Promise.resolve();

  constructor(needs: Pick<Dependencies, 'pipelines' | 'table' | 'clock' | 'bounds'>) {
    const bounds = boundsOf(needs);
    this.#deployment = new Deployment(needs);
    this.#needs = {
      ...needs,
      bounds: { ...bounds, hangMillis: Math.min(HANG_MILLIS, bounds.hangMillis) },
      log: new Log(needs.table, bounds.passBytes),
    };
  }

  /** One at a time, so that overlapping requests share a copy rather than each loading its own. */
  read(pipeline: string, query: ProvisionalQuery): Promise<Provisional> {
    const attempt = (isCareful: boolean): Promise<Provisional> => this.#read(pipeline, query, isCareful);
    const reading = this.#last
      .then(() => attempt(false))
      .catch((error) => {
        // Fire may have replaced a checkpoint while it was being read.
        if (error.cause instanceof MergeError || error.name === 'MissingBlobError') return attempt(true);
        throw error;
      })
      .catch((error) => {
        if (error instanceof PipelineError) return without(`The pipeline's code failed: ${error.message}`);
        throw error;
      });
    this.#last = reading.catch(() => {});
    return reading;
  }

  async #read(pipeline: string, { limit, key }: ProvisionalQuery, isCareful: boolean): Promise<Provisional> {
    const { table } = this.#needs;
    const definition = this.#deployment.named(pipeline);
    const operator = definition && operatorOf(definition);
    if (!definition || !operator?.shape || (key !== undefined && !operator.hasRowsByKey)) {
      return { results: [], truncated: false };
    }
    const stateId = stateIdOf(definition);
    const ledger = await readUpgraded(this.#deployment, this.#needs);
    const account = ledger.accounts.get(stateId) ?? emptyAccount();
    const all = await readCursors(table, stateId, account);
    if (all.some(({ cursor }) => cursor.stall)) return without('The pipeline is set apart: see its status.');

    const saved = all.reduce((sum, { cursor }) => sum + (cursor.checkpoint?.weight ?? 0), 0);
    const unsaved = [...account.news, ...all.map(({ cursor }) => cursor.unsaved)];
    const logged = unsaved.reduce((sum, each) => sum + (each?.bytes ?? 0), 0) * WEIGHT_A_BYTE;
    // Past the limit, it shows a sample of the keys. Its size is a power of two, so that a copy stays of use.
    const share = 2 ** -Math.max(0, Math.ceil(Math.log2((saved + logged) / MOST_WEIGHT)));
    if (share < 1 && !operator.hasRowsByKey)
      return without('Its open windows are too large to show before they close.');
    const hash = key === undefined ? undefined : hashOf(key);
    const wanted = hash === undefined ? { from: 0, to: ALL_HASHES.to * share } : { from: hash, to: hash + 1 };

    const heads = await mapConcurrently([...ledger.shards], async ([shard, { n, sealed }]) => {
      const newest = sealed ? undefined : await newestCommit(table, shard, n);
      return [shard, [n + 1, newest?.head.n ?? n]] as const;
    });
    const units = all.filter(({ unit }) => overlaps(unit.range, wanted));
    const worked: Worked[] = [];
    let isCut = false;
    for (const held of units) {
      const { from, to } = held.unit.range;
      const range: HashRange = { from: Math.max(from, wanted.from), to: Math.min(to, wanted.to) };
      const subject = { stateId, operator, range, isOneOfSeveral: units.length > 1 };
      const unsaved = unsavedOf(account, held, new Map(heads));
      let [rows, size] = [0, 0];
      const isAll = await this.#peek(subject, held, account, unsaved, isCareful, limit + 1, (each) => {
        if (!(each.entry || each.share) || (key !== undefined && each.key !== key)) return true;
        worked.push(each);
        size += each.entry ? JSON.stringify(each.entry).length : 0;
        return ++rows <= limit && size <= PAGE_CHARACTERS;
      });
      isCut ||= !isAll;
    }

    const rows = rowsOf(pipeline, worked, units.length);
    let size = 0;
    const results = rows.slice(0, limit).filter((row, index) => {
      size += JSON.stringify(row).length;
      return index === 0 || size <= PAGE_CHARACTERS;
    });
    const isSample = share < 1 && key === undefined;
    return {
      results: results.map((row) => fitRow(row)),
      truncated: isCut || isSample || results.length < rows.length,
      ...(isSample && {
        note: 'These are from a sample of the keys, which are too many to load. Ask for one by its key.',
      }),
    };
  }

  async #peek(
    subject: Subject,
    held: Held,
    account: Account,
    unsaved: Ranges,
    isCareful: boolean,
    limit: number,
    take: (worked: Worked) => boolean,
  ): Promise<boolean> {
    const { unit, cursor } = held;
    const name = `${unit.stateId} ${unit.name} ${subject.range.from} ${subject.range.to}`;
    const warm = this.#warm.get(name);
    this.#warm.delete(name);
    const isOfUse = warm?.leadsTo(cursor) && (warm.isCareful || !isCareful);
    const replica = warm && isOfUse ? warm : await Replica.open(subject, held, isCareful, this.#needs);
    await replica.catchUp(unsaved, account, 'issued');
    await replica.run(replica.state.skipTo(cursor.watermark));
    const isAll = (await replica.run(replica.state.peek(limit), take)) !== undefined;

    this.#warm.set(name, replica);
    let weight = [...this.#warm.values()].reduce((sum, each) => sum + each.weight + MB, 0);
    for (const [oldest, each] of this.#warm) {
      if (weight <= MOST_WEIGHT || each === replica) break;
      weight -= each.weight + MB;
      this.#warm.delete(oldest);
    }
    return isAll;
  }
}
