import type { Definition } from '../../engine/definition.ts';
import { operatorOf } from '../../engine/operators/index.ts';
import { SECOND } from '../../engine/time/duration.ts';
import { BlobWriter, deleteBlobs, LogBlobWriter } from '../../state/blobs.ts';
import type { chunksOf } from '../../state/checkpoint.ts';
import { encode } from '../../state/codec.ts';
import { type Commit, emptyHead, LOG_RETENTION, ordinal } from '../../state/commit-log.ts';
import { advanceCursor, type Cursor, type Held } from '../../state/cursor.ts';
import type { DebtNote } from '../../state/debts.ts';
import { withEntry } from '../../state/journal.ts';
import { isPool, toLayers } from '../../state/layers.ts';
import type { Account } from '../../state/ledger.ts';
import { ObjectWriter } from '../../state/objects.ts';
import { storeDelta } from '../../state/parts.ts';
import { withProblems } from '../../state/problems.ts';
import { register, settleEntry } from '../../state/register.ts';
import { DEFAULT_KEEP_RESULTS } from '../../state/results.ts';
import { publishedOf } from '../../state/standing.ts';
import { feedOf, isOneOfSeveral, pipelineOf } from '../../state/unit.ts';
import { boundsOf } from '../bounds.ts';
import { labelsOf } from '../deliver/enqueue.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Output } from './output.ts';
import { type Parcel, packLoose, storeParcel } from './parcel.ts';
import type { Passed } from './passing.ts';

export type DecideNeeds = Pick<Dependencies, 'table' | 'clock' | 'telemetry' | 'keepResults' | 'bounds'>;

/** A unit, with all that is known of its state. */
export interface Assignment extends Held {
  readonly account: Account;
  /** Of the ledger that the account is from. */
  readonly ledgerVersion: number;
  readonly definition: Definition;
  /** The stage that its rows are passed on to, if any. */
  readonly next?: Definition | undefined;
}

/** All that a turn has done. None of it counts until the cursor says so. */
export interface Decision {
  readonly changes: Partial<Cursor>;
  readonly problems: readonly string[];
  readonly output?: Output;
  /** Whether the output is all of a round. */
  readonly isWhole?: boolean;
  readonly repaid?: readonly DebtNote[];
  readonly passed?: Passed | undefined;
  /** The journal's next entry. */
  readonly entry?: Uint8Array | undefined;
  /** A new checkpoint's chunks, and those of the old one that it no longer needs. */
  readonly saved?: { readonly blobs: BlobWriter; readonly freed: ReturnType<typeof chunksOf> };
}

/** How long other invocations leave a unit to one that is publishing its outbox, or has its round in memory. */
export const HOLD = { outbox: 5 * SECOND, round: 2 * SECOND };

type Staged = Pick<Cursor, 'outbox' | 'wasPool'> & { readonly writers: BlobWriter[] };

type Decided = Pick<Assignment, 'unit' | 'cursor' | 'account'>;

/** It is written twice, in the parcel and in the feed. */
const ROOM_IN_A_FEED = 1024;

function commitOf({ unit, cursor }: Held, { stateId, delta }: Passed, blobs: LogBlobWriter): Commit {
  const n = (cursor.fed ?? 0) + 1;
  const deltas = new Map([[stateId, storeDelta(delta, { stateId, shard: feedOf(unit), n }, blobs)]]);
  return { head: { ...emptyHead(), n }, base: 0, seen: new Uint8Array(), deltas };
}

function stage(assignment: Decided, decision: Decision, object: ObjectWriter, needs: DecideNeeds): Staged {
  const { unit, cursor, account } = assignment;
  const { output, passed, repaid = [] } = decision;
  if (!output || (output.isEmpty && !passed && repaid.length === 0)) return { writers: [], wasPool: cursor.wasPool };
  const { definition } = output;
  const bounds = boundsOf(needs);
  const at = needs.clock.now();
  const stays = operatorOf(definition).rows === 'stay';
  const expiresAt = stays ? undefined : at + (needs.keepResults ?? DEFAULT_KEEP_RESULTS);
  const pages = new BlobWriter(Infinity, expiresAt, bounds);
  const layers = toLayers(output.lines, pages, bounds.pageBytes);
  const wasPool = layers.length > 1 ? undefined : (layers.map(isPool)[0] ?? cursor.wasPool);
  // Pools have a partition of their own, and a reader may have looked at the other one just before its last layer came.
  const hasSwitched = wasPool === undefined || wasPool !== cursor.wasPool;
  const isSeveral = isOneOfSeveral(unit);
  const name = `${unit.name}#${ordinal(cursor.version)}`;
  const feeding = new BlobWriter(ROOM_IN_A_FEED, at + LOG_RETENTION, bounds);
  const feed = passed && commitOf(assignment, passed, new LogBlobWriter(feeding, object));
  const parcel: Parcel = {
    name: `${unit.stateId.slice(-10)}#${name}`,
    origin: {
      stateId: unit.stateId,
      ...(!account.ownsOldRows && { lineage: unit.stateId.slice(-10) }),
      // A row that is repaid may be of a key that another group has now.
      ...(isSeveral && output.shares.length + repaid.length === 0 && { range: unit.range }),
      ...((isSeveral || !decision.isWhole || hasSwitched) && { isPart: true }),
    },
    expiresAt,
    layers,
    loose: packLoose(output.loose, Math.min(500, bounds.outboxMessages)),
    shares: output.shares,
    owed: output.debts.length > 0 ? { name, debts: encode(output.debts), bytes: output.debtBytes } : undefined,
    repaid,
    ...(feed && { feed }),
  };
  const blobs = new BlobWriter(Infinity, at + LOG_RETENTION, bounds);
  const outbox = {
    at,
    parcel: storeParcel(parcel, new LogBlobWriter(blobs, object)),
    sinks: labelsOf(definition),
    done: 0,
    ...(feed && { feeds: feed.head.n }),
  };
  return { outbox, wasPool, writers: [pages, feeding, blobs] };
}

/** Decides a turn by one conditional put, which also ends the claim. If another has won, it deletes the chunks that it wrote. */
export async function decide(assignment: Decided, decision: Decision, needs: DecideNeeds): Promise<Held | undefined> {
  const { table, clock, telemetry } = needs;
  const { unit, cursor, account } = assignment;
  const { changes, problems, saved } = decision;
  const object = new ObjectWriter(table, boundsOf(needs));
  object.expect([decision.entry, ...(decision.passed?.delta.parts ?? [])]);
  const { outbox, wasPool, writers } = stage(assignment, decision, object, needs);
  const entries = new BlobWriter(Infinity, clock.now() + LOG_RETENTION, boundsOf(needs));
  const journal = decision.entry && {
    journal: withEntry(cursor.journal, decision.entry, new LogBlobWriter(entries, object), clock.now()),
  };
  writers.push(entries, ...(saved ? [saved.blobs] : []));
  const chunksThat = (expire: boolean) =>
    writers.filter((each) => each.expires === expire).flatMap((each) => each.chunked);
  const entry = { at: clock.now(), version: cursor.version + 1, added: chunksThat(false), freed: saved?.freed ?? [] };
  const untidy = await register(table, unit, entry);
  const items = writers.flatMap((writer) => writer.items.splice(0));
  if (items.length > 0) await table.putAll(items);
  await object.flush();

  const now = clock.now();
  const decided = await advanceCursor(table, assignment, {
    ...changes,
    ...journal,
    claim: undefined,
    published: publishedOf(account, [assignment]),
    outbox,
    wasPool,
    untidy,
    heldUntil: outbox || untidy ? now + HOLD.outbox : changes.round && !changes.stall ? now + HOLD.round : undefined,
    problems: withProblems(cursor.problems, problems, now),
  });
  if (!decided) {
    if (untidy) await settleEntry(table, unit, untidy, 'lost');
    await deleteBlobs(table, chunksThat(true));
  } else if (problems.length > 0) {
    // A problem's message may hold a key, which is a user's text, so only /status shows it.
    telemetry.warn('A pipeline has a problem: see its status', { pipeline: pipelineOf(unit.stateId) });
    telemetry.metric('PipelineProblems', problems.length);
  }
  return decided;
}
