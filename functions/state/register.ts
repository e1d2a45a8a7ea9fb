/**
 * Chunks that never expire must be deleted by someone. So a turn lists those that it adds and frees before it writes
 * any. If it wins, its cursor names the entry until the freed ones are gone. Any other entry is that of a turn that lost.
 */
import { randomBytes } from 'node:crypto';
import { MINUTE } from '../engine/time/duration.ts';
import { mapConcurrently } from '../stream/concurrency.ts';
import { type Chunks, chunksIn, deleteBlobs, MissingBlobError } from './blobs.ts';
import { chunksOf, type Manifest, readManifest } from './checkpoint.ts';
import { decode, encodeJson } from './codec.ts';
import { type Held, readCursors } from './cursor.ts';
import { readLedger } from './ledger.ts';
import type { Key, Table } from './table.ts';
import { keysOfUnit, type Unit } from './unit.ts';

interface Entry {
  readonly at: number;
  /** That of the cursor which is to name it. */
  readonly version: number;
  readonly added: readonly Chunks[];
  readonly freed: ReturnType<typeof chunksOf>;
}

/** No invocation lasts longer, so by then a turn's chunks have all been written, or never will be. */
const LONGEST_INVOCATION = 15 * MINUTE;

const keyOf = ({ stateId }: Pick<Unit, 'stateId'>, sk: string): Key => ({ pk: `register#${stateId}`, sk });

/** Gives the entry's name, or none if there is nothing to list. */
export async function register(table: Table, unit: Unit, entry: Entry): Promise<string | undefined> {
  if (entry.added.length + entry.freed.length === 0) return undefined;
  const name = `${unit.name}#${randomBytes(6).toString('base64url')}`;
  // In parts, since a large save lists more than fits in an item.
  const parts = Math.ceil(Math.max(entry.added.length, entry.freed.length) / 5000);
  const partOf = <T>(all: readonly T[], part: number): T[] => all.filter((_, at) => at % parts === part);
  await table.putAll(
    Array.from({ length: parts }, (_, part) => ({
      ...keyOf(unit, `${name}#${part}`),
      data: encodeJson({ ...entry, added: partOf(entry.added, part), freed: partOf(entry.freed, part) }),
    })),
  );
  return name;
}

async function usedByAnyGroup(table: Table, stateId: string, tried?: string): Promise<Set<string>> {
  const account = (await readLedger(table)).accounts.get(stateId);
  const units = account ? await readCursors(table, stateId, account) : [];
  if (units.some(({ cursor }) => cursor.isCleared)) return usedByAnyGroup(table, stateId);
  const versions = String(units.map(({ unit, cursor }) => [unit.name, cursor.checkpoint?.version]));
  try {
    const manifests = await mapConcurrently(units, ({ cursor }) => readManifest(table, cursor.checkpoint));
    return new Set(manifests.flatMap(chunksOf).map(({ id }) => id));
  } catch (error) {
    // A group that has saved meanwhile has deleted its old manifest.
    if (error instanceof MissingBlobError && versions !== tried) return usedByAnyGroup(table, stateId, versions);
    throw error;
  }
}

/** Deletes what a turn freed if it won, or what it added if it lost, and then its entry. */
export async function settleEntry(table: Table, unit: Unit, name: string, outcome: 'won' | 'lost'): Promise<void> {
  const keys: Key[] = [];
  const chunks: Entry['freed'] = [];
  for await (const { pk, sk, data } of table.query({ pk: keyOf(unit, '').pk, from: name, to: `${name}~` })) {
    const { added, freed } = decode<Entry>(data);
    chunks.push(...(outcome === 'won' ? freed : added));
    keys.push({ pk, sk });
  }
  const used = chunks.some(({ isShared }) => isShared) ? await usedByAnyGroup(table, unit.stateId) : new Set();
  await deleteBlobs(
    table,
    chunks.filter(({ id }) => !used.has(id)),
  );
  if (keys.length > 0) await table.deleteAll(keys);
}

/** Deletes what turns have left that lost and then died. `manifest` is that of `cursor`, which names no entry. */
export async function clearLosers(
  table: Table,
  { unit, cursor }: Held,
  manifest: Manifest,
  now: number,
): Promise<void> {
  const used = new Set([...chunksOf(manifest), ...chunksIn([cursor.checkpoint?.manifest])].map(({ id }) => id));
  for await (const { pk, sk, data } of table.query({ pk: keyOf(unit, '').pk, ...keysOfUnit(unit) })) {
    const { at, version, added } = decode<Entry>(data);
    if (now - at <= LONGEST_INVOCATION || (sk.startsWith(unit.name) && version > cursor.version)) continue;
    // A put that timed out may arrive after its entry was settled. It must not be taken for a loser's.
    if (!added.some(({ id }) => used.has(id))) await deleteBlobs(table, added);
    await table.deleteAll([{ pk, sk }]);
  }
}

/** For a state that is being dropped. */
export async function clearRegister(table: Table, stateId: string, through: string): Promise<void> {
  for await (const { pk, sk, data } of table.query({ pk: keyOf({ stateId }, '').pk, to: through })) {
    await deleteBlobs(table, decode<Entry>(data).added);
    await table.deleteAll([{ pk, sk }]);
  }
}
