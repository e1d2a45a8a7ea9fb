import type { Place, Span } from '../engine/operators/state.ts';
import { NEVER } from '../engine/time/progress.ts';
import type { Blob, TableBlob } from './blobs.ts';
import { decode, encode } from './codec.ts';
import type { StoredJournal } from './journal.ts';
import type { Account, Grouping } from './ledger.ts';
import type { Problem } from './problems.ts';
import { follows, type Item, type Key, type Table } from './table.ts';
import { keysOfGrouping, type Unit, unitsOf } from './unit.ts';

/** By shard, the first and last of some commits. */
export type Ranges = ReadonlyMap<string, readonly [from: number, to: number]>;

/** A commit, with the state's progress on its shard once it was made. */
export interface Position {
  readonly n: number;
  readonly watermark: number;
  readonly expired: number;
}

/** Deltas that a unit has taken in, and the windows that they let it close. It may last many turns. */
export interface Round {
  /** Tells its place from the round's others. */
  readonly version: number;
  readonly ranges: Ranges;
  readonly watermark: number;
  readonly expired: number;
  /** Set if it took in all that this version of the ledger knew. */
  readonly seen: number | undefined;
  readonly place?: Place | undefined;
}

export interface Checkpoint {
  /** Tells it from the unit's others. */
  readonly version: number;
  readonly manifest: TableBlob;
  readonly watermark: number;
  /** About how much memory the state needed, and how much the function had. */
  readonly weight: number;
  readonly memory?: number;
}

/** A sink as the deliveries queue names it. */
export interface SinkLabel {
  readonly label: string;
  readonly rowsAtOnce?: number | undefined;
  /** Set if it is told of withdrawn rows. */
  readonly withdraws?: true | undefined;
}

/** Rows that are decided, but may not have reached the results and the sinks yet. */
export interface Outbox {
  readonly at: number;
  readonly parcel: Blob;
  /** None if the pipeline was not deployed when format 1's outbox was taken over. */
  readonly sinks: readonly SinkLabel[] | undefined;
  /** How many of the parcel's errands have been done. */
  readonly done: number;
  /** The number of the commit that it adds to the unit's feed, if any. */
  readonly feeds?: number | undefined;
}

/** When something that has failed is tried again. */
export interface Retry {
  readonly failures: number;
  readonly at: number;
}

/** Why a unit is set apart. */
export interface Stall {
  readonly reason: string;
  readonly retry: Retry;
  /** Whether trying again can cost an invocation, or much of its time. */
  readonly isCostly: boolean;
}

/** Rows that a pipeline's code failed on, kept until it works. */
export interface Debts {
  readonly bytes: number;
  readonly retry: Retry;
  /** While they are being tried: the last note that has been, and the bytes of those up to it that are still owed. */
  readonly pass?: { readonly after: string; readonly bytes: number } | undefined;
}

/** Where one unit stands. It is advanced by a conditional put, which decides all that a turn did. It never expires. */
export interface Cursor {
  readonly version: number;
  /** The newest version of the ledger that it has worked from. An older one would have it read a delta twice. */
  readonly ledger: number;
  /** The newest version of the ledger whose news has all been through a round. */
  readonly seen: number;
  /** By shard, the last commit that it has taken in, for as long as the ledger lists the shard as unsaved. */
  readonly read: ReadonlyMap<string, Position>;
  /** As of the last round that has ended. */
  readonly watermark: number;
  readonly expired: number;
  readonly open: Span | undefined;
  /** While it has a round or an outbox, the watermark up to which every row can be read. */
  readonly published: number;
  readonly checkpoint?: Checkpoint | undefined;
  /** What rounds that have ended took in since the checkpoint: its size unpacked, and the time that it took. */
  readonly unsaved?:
    | { readonly ranges: Ranges; readonly since: number; readonly bytes: number; readonly millis: number }
    | undefined;
  /** What turns have changed since the checkpoint, if that cannot be worked out again from the log. */
  readonly journal?: StoredJournal | undefined;
  /** The last commit of its feed that is stored. */
  readonly fed?: number | undefined;
  readonly round?: Round | undefined;
  readonly outbox?: Outbox | undefined;
  /** Whether the layer that it issued last was a pool, if that was a turn's only one. */
  readonly wasPool?: boolean | undefined;
  /** The entry in the register for the last turn, until what that turn freed has been deleted. */
  readonly untidy?: string | undefined;
  /** Set while an invocation runs the pipeline's code: the time at which that invocation must have ended. */
  readonly claim?: number | undefined;
  /** Until when the invocation that wrote it is taken to be carrying on. Two at once would only repeat work. */
  readonly heldUntil?: number | undefined;
  /** Claims that have run out since a round last ended. */
  readonly deaths: number;
  readonly stall?: Stall | undefined;
  readonly debts?: Debts | undefined;
  readonly servedAt: number;
  readonly revisions: number;
  /** Values and timers that it has passed over. */
  readonly skipped?: number | undefined;
  readonly problems: readonly Problem[];
  /** Set when other cursors are to take over from it. It takes no more turns. */
  readonly isSealed?: true;
  /** Set once they have, and it holds nothing else. */
  readonly isCleared?: true;
}

/** A unit, with its cursor as it was read. */
export interface Held {
  readonly unit: Unit;
  readonly cursor: Cursor;
}

export const emptyCursor = (): Cursor => ({
  version: 0,
  ledger: 0,
  seen: 0,
  read: new Map(),
  watermark: NEVER,
  expired: NEVER,
  open: undefined,
  published: NEVER,
  deaths: 0,
  servedAt: NEVER,
  revisions: 0,
  problems: [],
});

const keyOf = ({ stateId, name }: Unit): Key => ({ pk: `cursors#${stateId}`, sk: name });

export const cursorItem = (unit: Unit, cursor: Cursor): Item => ({
  ...keyOf(unit),
  data: encode(cursor),
  stamp: cursor.version,
});

export async function readCursor(table: Table, unit: Unit): Promise<Cursor> {
  const item = await table.get(keyOf(unit));
  return item ? decode(item.data) : emptyCursor();
}

export async function readGrouping(table: Table, stateId: string, grouping: Grouping): Promise<Held[]> {
  const cursors = new Map<string, Cursor>();
  for await (const { sk, data } of table.query({ pk: `cursors#${stateId}`, ...keysOfGrouping(grouping) })) {
    cursors.set(sk, decode(data));
  }
  return unitsOf(stateId, grouping).map((unit) => ({ unit, cursor: cursors.get(unit.name) ?? emptyCursor() }));
}

/** Every unit of a state. */
export const readCursors = async (table: Table, stateId: string, { grouping, isUsed }: Account): Promise<Held[]> =>
  isUsed
    ? readGrouping(table, stateId, grouping)
    : unitsOf(stateId, grouping).map((unit) => ({ unit, cursor: emptyCursor() }));

/** Writes the next version of a cursor, and gives it, unless another invocation has done so first. */
export async function advanceCursor(
  table: Table,
  { unit, cursor }: Held,
  changes: Partial<Cursor>,
): Promise<Held | undefined> {
  const next = { ...cursor, ...changes, version: cursor.version + 1 };
  return (await table.putIf(cursorItem(unit, next), follows(next.version))) ? { unit, cursor: next } : undefined;
}

/** The last commit of a shard whose deltas the unit will never need again. */
export const savedThrough = ({ unsaved, round, read }: Cursor, shard: string): number =>
  ((unsaved?.ranges.get(shard) ?? round?.ranges.get(shard))?.[0] ?? (read.get(shard)?.n ?? 0) + 1) - 1;

/** `later` follows on from `ranges`. */
export function joinRanges(ranges: Ranges | undefined, later: Ranges | undefined): Ranges {
  const joined = new Map(ranges);
  for (const [shard, [from, to]] of later ?? []) joined.set(shard, [joined.get(shard)?.[0] ?? from, to]);
  return joined;
}
