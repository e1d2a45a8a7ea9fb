/**
 * Changes the number of a state's groups in at most two moves. First the groups are cut at the new boundaries: each
 * piece carries on from a copy of its group's cursor, so this works even for a group that has outgrown its memory.
 * Then, if any old boundary must go, all pieces run to one barrier and save, and are joined. Neither move touches a bucket.
 */

import { joinSpans } from '../../engine/operators/state.ts';
import { overlaps } from '../../engine/store/key-hash.ts';
import { clipShelves } from '../../engine/store/store.ts';
import { BlobWriter, chunksIn, deleteBlobs, findBlob } from '../../state/blobs.ts';
import {
  chunksOf,
  decodeManifest,
  encodeManifest,
  LARGEST_MANIFEST_IN_PLACE,
  type Manifest,
  readManifest,
} from '../../state/checkpoint.ts';
import { LOG_RETENTION } from '../../state/commit-log.ts';
import {
  advanceCursor,
  type Cursor,
  cursorItem,
  emptyCursor,
  type Held,
  readCursor,
  readGrouping,
} from '../../state/cursor.ts';
import { type DebtNote, deleteDebts, readDebts } from '../../state/debts.ts';
import type { Account, Grouping } from '../../state/ledger.ts';
import { deleteParked } from '../../state/parked.ts';
import { latestProblems } from '../../state/problems.ts';
import { clearRegister } from '../../state/register.ts';
import { keysOfGrouping, type Unit, unitsOf } from '../../state/unit.ts';
import { mapConcurrently } from '../../stream/concurrency.ts';
import { boundsOf } from '../bounds.ts';
import { isAtBarrier } from './needs.ts';
import type { TaskNeeds } from './run-task.ts';

type Parent = Held & { readonly manifest: Manifest };

const DELETED_AT_ONCE = 500;

/** The next move towards `groups` groups, or towards deleting the state if that is 0. */
export function planRegrouping(account: Account, units: readonly Held[], groups: number, version: number): Account {
  const { grouping, barrier, watermark, expired, unsaved } = account;
  const { epoch, counts, era } = grouping;
  if (account.next || account.past) return account;
  if (groups === 0) {
    return account.isUsed
      ? { ...account, barrier: undefined, next: { epoch: epoch + 1, counts: [], era: epoch + 1 } }
      : account;
  }
  if (counts.length === 1 && counts[0] === groups) return barrier ? { ...account, barrier: undefined } : account;
  if (!account.isUsed) return { ...account, grouping: { ...grouping, counts: [groups] } };
  if (!counts.some((count) => count % groups === 0)) {
    const finer = [...counts.filter((count) => groups % count !== 0), groups];
    return { ...account, barrier: undefined, next: { epoch: epoch + 1, counts: finer, era } };
  }
  if (!barrier) {
    const through = new Map([...unsaved].map(([shard, { to }]) => [shard, to]));
    return { ...account, barrier: { version, watermark, expired, through } };
  }
  if (!units.every(({ cursor }) => isAtBarrier(cursor, barrier))) return account;
  return { ...account, barrier: undefined, next: { epoch: epoch + 1, counts: [groups], era: epoch + 1 } };
}

function joinManifests(manifests: readonly Manifest[]): Manifest {
  const joined = new Map<string, NonNullable<ReturnType<Manifest['get']>>>();
  for (const [name, buckets] of manifests.flatMap((manifest) => [...manifest])) {
    joined.set(name, [...(joined.get(name) ?? []), ...buckets]);
  }
  return joined;
}

function inherit(unit: Unit, all: readonly Parent[], ledger: number, blobs: BlobWriter): Cursor {
  const parents = all.filter((parent) => overlaps(parent.unit.range, unit.range));
  const cursors = parents.map(({ cursor }) => cursor);
  const { seen, read, watermark, expired, published, unsaved, journal, round } = cursors[0] as Cursor;
  const manifest = clipShelves(joinManifests(parents.map((parent) => parent.manifest)), unit.range);
  const shareOf = ({ from, to }: Unit['range']): number =>
    (Math.min(to, unit.range.to) - Math.max(from, unit.range.from)) / (to - from);
  const checkpoint = {
    version: 0,
    manifest: blobs.add(encodeManifest(manifest), LARGEST_MANIFEST_IN_PLACE),
    watermark: Math.min(...cursors.map((cursor) => cursor.checkpoint?.watermark ?? -Infinity)),
    weight: parents.reduce((sum, each) => sum + (each.cursor.checkpoint?.weight ?? 0) * shareOf(each.unit.range), 0),
  };
  // What a ranking had found so far was for other keys, so that window starts again.
  const place =
    round?.place?.carry === undefined ? round?.place : { start: -Infinity, end: round.place.end, key: null };
  // The first group takes over whatever does not belong to a range of keys.
  const history = unit.group === 0 ? all.map(({ cursor }) => cursor) : [];
  const owed = history.reduce((sum, { debts }) => sum + (debts?.bytes ?? 0), 0);
  return {
    ...emptyCursor(),
    ...{ version: 1, ledger, seen, read, watermark, expired, published, unsaved, journal, checkpoint },
    open: joinSpans(cursors.map(({ open }) => open)),
    round: round && { ...round, version: 0, place },
    debts: owed > 0 ? { bytes: owed, retry: { failures: 0, at: 0 } } : undefined,
    revisions: history.reduce((sum, { revisions }) => sum + revisions, 0),
    skipped: history.reduce((sum, { skipped = 0 }) => sum + skipped, 0) || undefined,
    problems: latestProblems(history.flatMap(({ problems }) => problems)),
  };
}

/** Replaces a state's cursors with those of `account.next`, once they have nothing left to publish. */
export async function handOver(
  account: Account,
  units: readonly Held[],
  ledger: number,
  needs: TaskNeeds,
): Promise<Account> {
  const { table } = needs;
  const { stateId } = (units[0] as Held).unit;
  const next = account.next as Grouping;
  const isDropped = next.counts.length === 0;
  // A turn that is still running may yet write chunks, which nobody would be left to delete.
  if (isDropped && units.some(({ cursor }) => (cursor.claim ?? 0) > needs.clock.now())) return account;
  const sealed = await mapConcurrently(units, async (held) =>
    held.cursor.isSealed ? held : advanceCursor(table, held, { isSealed: true, claim: undefined }),
  );
  if (sealed.some((held) => !held || held.cursor.isCleared || held.cursor.outbox || held.cursor.untidy)) return account;
  const past = { grouping: account.grouping, isDropped };
  if (isDropped) {
    for (const [shard, { parked }] of account.unsaved) {
      if (!(await deleteParked(table, stateId, shard, parked, DELETED_AT_ONCE))) return { ...account };
    }
    const grouping = { ...next, counts: [1] };
    const emptied = { unsaved: new Map(), news: [], isUsed: false, droppedAt: account.watermark };
    return { ...account, ...emptied, grouping, next: undefined, past };
  }
  const parents = await mapConcurrently(sealed as Held[], async (held) => ({
    ...held,
    manifest: await readManifest(table, held.cursor.checkpoint),
  }));
  await mapConcurrently(unitsOf(stateId, next), async (unit) => {
    const blobs = new BlobWriter(Infinity, undefined, boundsOf(needs), `${stateId} ${unit.name}`);
    const cursor = inherit(unit, parents, ledger, blobs);
    await blobs.flush(table);
    if (await table.putIf(cursorItem(unit, cursor), 'absent')) return;
    // Another invocation was first, and may have saved and deleted this manifest before it was written again here.
    const [current] = chunksIn([(await readCursor(table, unit)).checkpoint?.manifest]);
    await deleteBlobs(
      table,
      blobs.chunked.filter(({ id }) => id !== current?.id),
    );
  });
  return { ...account, grouping: next, next: undefined, past };
}

/** Clears away the cursors of `account.past`. Each is left sealed for a while, so that a slow invocation finds it so. */
export async function clearPast(stateId: string, account: Account, { table, clock }: TaskNeeds): Promise<Account> {
  const { grouping, isDropped } = account.past as NonNullable<Account['past']>;
  if (isDropped) {
    const { to } = keysOfGrouping(grouping);
    const notes: DebtNote[] = [];
    for await (const note of readDebts(table, stateId, { to })) if (notes.push(note) === DELETED_AT_ONCE) break;
    await deleteDebts(table, stateId, notes);
    if (notes.length === DELETED_AT_ONCE) return { ...account };
    await clearRegister(table, stateId, to as string);
  }
  await mapConcurrently(await readGrouping(table, stateId, grouping), async ({ unit, cursor }) => {
    const manifest = cursor.checkpoint?.manifest;
    const data = isDropped && manifest && (await findBlob(table, manifest));
    if (data) await deleteBlobs(table, chunksOf(decodeManifest(data)));
    await deleteBlobs(table, [manifest]);
    const tombstone = cursorItem(unit, {
      ...emptyCursor(),
      version: cursor.version + 1,
      isSealed: true,
      isCleared: true,
    });
    await table.putAll([{ ...tombstone, expiresAt: clock.now() + LOG_RETENTION }]);
  });
  return { ...account, past: undefined };
}
