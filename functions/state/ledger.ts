import type { Span } from '../engine/operators/state.ts';
import type { Tally } from '../engine/tally.ts';
import { NEVER } from '../engine/time/progress.ts';
import { decode, encode, versionOf } from './codec.ts';
import type { Head } from './commit-log.ts';
import { ledgerFromFormat1, type Upgrade } from './format-1.ts';
import type { Problem } from './problems.ts';
import { follows, type Table } from './table.ts';

/** The commits of one shard that may hold deltas which some group has not saved. */
export interface Unsaved {
  readonly from: number;
  readonly to: number;
  /** The deltas of commits up to this one are parked, so that they outlast the log. */
  readonly parked: number;
  /** Since when the rest have waited. */
  readonly since: number;
}

/** What the deltas that one version of the ledger took in will ask of fire. */
export interface News {
  readonly version: number;
  readonly span: Span;
  /** The watermark before them. A window up to it can only be revised by them. */
  readonly before: number;
  /** Unpacked. */
  readonly bytes: number;
  readonly at: number;
}

/** A point in the log at which all of a state's groups stop and save, so that they can be joined. */
export interface Barrier {
  readonly version: number;
  readonly watermark: number;
  readonly expired: number;
  /** By shard, the last commit before it. */
  readonly through: ReadonlyMap<string, number>;
}

/** How a state's keys are shared among cursors. */
export interface Grouping {
  /** Rises with each new set of cursors. */
  readonly epoch: number;
  /** Keys are cut wherever any of these numbers of groups would cut them. There is one, except while regrouping. */
  readonly counts: readonly number[];
  /** The epoch in which groups were last joined. Since then, they have only been cut. */
  readonly era: number;
}

/** All that is known of one state without its cursors. */
export interface Account {
  /** The lowest of the shards', or how far the stage before has passed on its rows. No group closes a window past it. */
  readonly watermark: number;
  readonly expired: number;
  readonly grouping: Grouping;
  /** By shard or feed. */
  readonly unsaved: ReadonlyMap<string, Unsaved>;
  /** Oldest first, until every group has seen it. */
  readonly news: readonly News[];
  /** By the name of each unit that has a feed, the last commit of it that the ledger has taken in. */
  readonly fed?: ReadonlyMap<string, number> | undefined;
  /** Whether it has had a delta. Until then it has no cursors. */
  readonly isUsed: boolean;
  /** Whether its rows wait for a watermark. Known once it is used. */
  readonly isTimed: boolean;
  /** Whether it issued the rows that format 1 stored under its pipeline's name. */
  readonly ownsOldRows?: true;
  /** The watermark when it was last dropped. If it is deployed again, it lacks the events of the windows up to there. */
  readonly droppedAt?: number;
  readonly barrier?: Barrier | undefined;
  /** Set while its cursors are being replaced, which cannot be called off. With no counts, the state is dropped. */
  readonly next?: Grouping | undefined;
  /** Cursors that have been replaced, and are still to be cleared away. */
  readonly past?: { readonly grouping: Grouping; readonly isDropped: boolean } | undefined;
}

export interface PipelineNotes {
  /** The state that was deployed last. */
  readonly stateId: string;
  /** Its window and clock, in words. */
  readonly output: string;
  /** Those that format 1 counted. */
  readonly revisions: number;
  readonly problems: readonly Problem[];
}

/** What fire knows of the shards, for all pipelines. It is kept without running their code, and never expires. */
export interface Ledger {
  readonly version: number;
  /** Each shard as of the last commit that the ledger has taken in. */
  readonly shards: ReadonlyMap<string, Head>;
  /** By pipeline name, the tallies of shards that are gone from the stream. */
  readonly retired: ReadonlyMap<string, Tally>;
  /** The latest of those shards, so that an old list of shards does not bring one back. */
  readonly gone: readonly string[];
  /** By state id. */
  readonly accounts: ReadonlyMap<string, Account>;
  /** By pipeline name. */
  readonly notes: ReadonlyMap<string, PipelineNotes>;
  /** Set until what format 1 stored has been taken over. */
  readonly upgrade?: Upgrade | undefined;
}

export const emptyAccount = (): Account => ({
  watermark: NEVER,
  expired: NEVER,
  grouping: { epoch: 0, counts: [1], era: 0 },
  unsaved: new Map(),
  news: [],
  isUsed: false,
  isTimed: false,
});

/** Format 1 kept its one cursor here. Its fire cannot read the ledger, and so stops once there is one. */
const KEY = { pk: 'cursor', sk: '0/1' };

export async function readLedger(table: Table): Promise<Ledger> {
  const item = await table.get(KEY);
  if (item) return versionOf(item.data) === 1 ? ledgerFromFormat1(item.data, emptyAccount()) : decode(item.data);
  return { version: 0, shards: new Map(), retired: new Map(), gone: [], accounts: new Map(), notes: new Map() };
}

/** Returns false unless the stored ledger was the version just before this one. */
export const writeLedger = (table: Table, ledger: Ledger): Promise<boolean> =>
  table.putIf({ ...KEY, data: encode(ledger), stamp: ledger.version }, follows(ledger.version));
