import type { Operator } from '../../engine/operators/operator.ts';
import type { Journal, State, Worked } from '../../engine/operators/state.ts';
import { covers, type HashRange, isIn, overlaps, shareRange } from '../../engine/store/key-hash.ts';
import { clipShelves, Store } from '../../engine/store/store.ts';
import type { Task } from '../../engine/store/task.ts';
import { type BlobWriter, readBlob, type TableBlob } from '../../state/blobs.ts';
import { type Manifest, readManifest } from '../../state/checkpoint.ts';
import { decodeSized, encode, encodeSized } from '../../state/codec.ts';
import type { Cursor, Held, Position, Ranges } from '../../state/cursor.ts';
import { decodeDelta } from '../../state/delta-codec.ts';
import { readEntries, type StoredJournal, splitManifest } from '../../state/journal.ts';
import type { Account } from '../../state/ledger.ts';
import type { Logged } from '../../state/parked.ts';
import { PartReader } from '../../state/parts.ts';
import { mapAhead } from '../../stream/concurrency.ts';
import { boundsOf } from '../bounds.ts';
import { LOST, type Log, type Lost } from './log.ts';
import { guarded, runTask, type TaskNeeds } from './run-task.ts';

/** What a replica is of. */
export interface Subject {
  readonly stateId: string;
  readonly operator: Operator;
  readonly range: HashRange;
  readonly isOneOfSeveral: boolean;
}

export interface ReplicaNeeds extends TaskNeeds {
  readonly log: Log;
}

/** What is in place is written again with every checkpoint, so a bucket, which may stay unchanged for many, seldom pays. */
const LARGEST_BUCKET_IN_PLACE = 200;
const PROBLEMS_A_TURN = 3;
/** About how many bytes of memory a byte of an unpacked delta becomes. */
export const WEIGHT_A_BYTE = 6;

const unwatched = (needs: ReplicaNeeds): ReplicaNeeds => ({
  ...needs,
  bounds: { ...needs.bounds, hangMillis: Infinity },
});

/** A unit's state in memory: its checkpoint, plus the deltas and any journal since. It is a function of those alone, so only a cache. */
export class Replica {
  readonly state: State;
  readonly isCareful: boolean;
  /** Messages for the status, until they are taken. */
  readonly problems = new Set<string>();
  manifest: Manifest;
  /** The bytes of deltas, unpacked, that it has taken in since the checkpoint. */
  bytes = 0;
  /** A round that it has left unfinished, and the version of the cursor that says so. */
  paused: { readonly closing: Task<void, Worked>; readonly version: number } | undefined;
  readonly #subject: Subject;
  readonly #needs: ReplicaNeeds;
  readonly #store: Store;
  /** By shard, the last commit that it has taken in since the checkpoint. */
  readonly #positions = new Map<string, number>();
  /** The checkpoint's entries of the journal, until it has taken them in. */
  readonly #kept: TableBlob[];
  /** How many entries of the cursor's journal it has taken in. */
  #entries = 0;
  #checkpoint: number | undefined;
  #savedWeight: number;

  private constructor(
    subject: Subject,
    { unit, cursor }: Held,
    manifest: Manifest,
    isCareful: boolean,
    needs: ReplicaNeeds,
  ) {
    this.isCareful = isCareful;
    this.manifest = manifest;
    this.#subject = subject;
    this.#needs = subject.operator.runsUsersCode ? needs : unwatched(needs);
    this.#checkpoint = cursor.checkpoint?.version;
    const share = (subject.range.to - subject.range.from) / (unit.range.to - unit.range.from);
    this.#savedWeight = (cursor.checkpoint?.weight ?? 0) * share;
    const { entries, shelves } = splitManifest(manifest);
    this.#kept = entries;
    this.#store = new Store(subject.range, clipShelves(shelves, subject.range));
    const onProblem = (message: string): void =>
      void (this.problems.size < PROBLEMS_A_TURN && this.problems.add(message));
    const onBacklog = (weight: number): void => {
      this.bytes += weight / WEIGHT_A_BYTE;
    };
    this.state = subject.operator.createState({ ...subject, store: this.#store, isCareful, onProblem, onBacklog });
  }

  /** As of the cursor's checkpoint. */
  static async open(subject: Subject, held: Held, isCareful: boolean, needs: ReplicaNeeds): Promise<Replica> {
    return new Replica(subject, held, await readManifest(needs.table, held.cursor.checkpoint), isCareful, needs);
  }

  /** At most about how much memory it takes. */
  get weight(): number {
    return this.#savedWeight + this.bytes * WEIGHT_A_BYTE;
  }

  /** Whether it can be brought up to `cursor`, which is no older than any that it has been at. */
  leadsTo({ checkpoint, round }: Cursor): boolean {
    return this.#checkpoint === checkpoint?.version && (!this.paused || this.paused.version === round?.version);
  }

  /** Runs one of its state's tasks, as `runTask` does. */
  run<Result>(task: Task<Result, Worked>, take?: (worked: Worked) => boolean): Promise<{ result: Result } | undefined> {
    return runTask(task, this.#needs, take);
  }

  /** Comes to where the cursor's last round ended. */
  async restore(cursor: Cursor, account: Account): Promise<void> {
    const { journal } = this.state;
    const skip = (): Promise<unknown> => this.#takeIn(this.state.skipTo(cursor.watermark));
    if (journal) {
      await this.#recall(journal, cursor.journal);
      // First, so that the values which the journal stands for are dropped as they are read.
      await skip();
    }
    await this.catchUp(cursor.unsaved?.ranges, account, 'issued');
    if (!journal) await skip();
  }

  /** The journal's next entry, if its state has changed since the last. */
  takeEntry(): Uint8Array | undefined {
    const changes = guarded(Infinity, () => this.state.journal?.take());
    if (changes === undefined) return undefined;
    const { data, bytes } = encodeSized(changes);
    this.#entries++;
    this.bytes += bytes;
    return data;
  }

  /** Takes in those commits of `ranges` that it has not yet. */
  async catchUp(ranges: Ranges | undefined, account: Account, origin: 'issued' | 'new'): Promise<void> {
    for (const [shard, [from, to]] of ranges ?? []) {
      const first = Math.max(from, (this.#positions.get(shard) ?? 0) + 1);
      for await (const _ of this.take(shard, first, to, account, origin));
    }
  }

  /** Takes in a shard's commits one by one, and gives the position after each. */
  async *take(
    shard: string,
    from: number,
    to: number,
    account: Account,
    origin: 'issued' | 'new',
  ): AsyncGenerator<Position> {
    const { stateId } = this.#subject;
    const logged = this.#needs.log.deltas(stateId, shard, from, to, account.unsaved.get(shard)?.parked ?? 0);
    const reader = new PartReader(this.#needs.table, to);
    try {
      for await (const { parts, isIssued, n, watermark, expired } of mapAhead(logged, (each) =>
        this.#fetch(each, reader),
      )) {
        for (const { data, range } of parts) {
          const delta = data && this.#decode(data, range);
          if (!data) this.problems.add(LOST);
          if (delta === undefined) continue;
          await this.#takeIn(
            origin === 'new' && !isIssued ? this.state.absorb(delta, `${shard}/${n}`) : this.state.restore(delta),
          );
        }
        this.#positions.set(shard, n);
        yield { n, watermark, expired };
      }
    } finally {
      await reader.close();
    }
  }

  /** Adds the buckets that have changed to `blobs`. It is then the replica of a checkpoint with this `version`. */
  async save(version: number, expired: number, blobs: BlobWriter): Promise<void> {
    this.state.expire(expired);
    this.state.shelve?.();
    const write = (packed: unknown): unknown => blobs.add(encode(packed), LARGEST_BUCKET_IN_PLACE);
    const saving = this.#store.save(write, boundsOf(this.#needs).bucketWeight);
    this.manifest = (await this.run(saving))?.result as Manifest;
    this.#checkpoint = version;
    this.#savedWeight = this.state.weight();
    this.#positions.clear();
    this.#entries = 0;
    this.bytes = 0;
  }

  /** A watchdog starts a thread, which takes longer than most of these tasks. */
  #takeIn(task: Task): Promise<unknown> {
    return runTask(task, this.state.takesInWithoutCode ? unwatched(this.#needs) : this.#needs);
  }

  /** Takes in what it lacks of the journal. */
  async #recall(journal: Journal, stored: StoredJournal | undefined): Promise<void> {
    const { table } = this.#needs;
    const take = async (data: Uint8Array | undefined): Promise<void> => {
      const entry = data && guarded(Infinity, () => decodeSized(data));
      if (entry) await this.#takeIn(journal.apply(entry.value));
      else this.problems.add(LOST);
      this.bytes += entry?.bytes ?? 0;
    };
    for await (const data of mapAhead(this.#kept.splice(0), (blob) => readBlob(table, blob))) await take(data);
    for await (const data of readEntries(table, stored, this.#entries)) await take(data);
    this.#entries = stored?.count ?? 0;
  }

  /** Reads only those parts of a delta that may hold its keys. */
  async #fetch(
    logged: Logged | Lost,
    reader: PartReader,
  ): Promise<Logged & { parts: { data?: Uint8Array; range: HashRange }[] }> {
    const { range: own } = this.#subject;
    if ('isLost' in logged) return { ...logged, parts: [{ range: own }] };
    const wanted = (logged.delta?.parts ?? []).flatMap((blob, index, all) => {
      const range = shareRange(index, all.length);
      return blob && overlaps(range, own) ? [{ blob, range }] : [];
    });
    // All are asked for now, before those of any later commit.
    const found = wanted.map(({ blob }) => reader.find(blob));
    await Promise.allSettled(found);
    const parts = (await Promise.all(found)).map((data, index) => ({ data, range: wanted[index]?.range as HashRange }));
    return { ...logged, parts };
  }

  #decode(data: Uint8Array, range: HashRange): unknown {
    const { operator, range: own } = this.#subject;
    const { delta, bytes } = guarded(Infinity, () => decodeDelta(operator, data));
    this.bytes += (bytes * (Math.min(own.to, range.to) - Math.max(own.from, range.from))) / (range.to - range.from);
    return covers(own, range) ? delta : operator.split(delta, 1, (key) => (isIn(own, key) ? 0 : -1))[0];
  }
}
