import { type Definition, stagesOf } from '../../engine/definition.ts';
import { stateIdOf } from '../../engine/identity.ts';
import { operatorOf } from '../../engine/operators/index.ts';
import { hashOf, isIn } from '../../engine/store/key-hash.ts';
import { findBlob } from '../../state/blobs.ts';
import { decodeManifest } from '../../state/checkpoint.ts';
import { decode } from '../../state/codec.ts';
import { readCursor } from '../../state/cursor.ts';
import { readLedger } from '../../state/ledger.ts';
import type { ResultsQuery } from '../../state/results.ts';
import type { Table } from '../../state/table.ts';
import { pipelineOf, unitsOf } from '../../state/unit.ts';

/**
 * The stretch of history in which a key has no rows: from its last one, as its bucket has it, to the checkpoint. So the
 * latest total of a key that has long been quiet costs what that of a busy one does. No pipeline's code runs.
 */
export async function gapOf(table: Table, definition: Definition, key: string): Promise<ResultsQuery['gap']> {
  const { lastRow } = operatorOf(definition);
  if (!lastRow) return undefined;
  const stateId = stateIdOf(definition);
  const { accounts } = await readLedger(table);
  const account = accounts.get(stateId);
  const unit = account?.isUsed && unitsOf(stateId, account.grouping).find(({ range }) => isIn(range, key));
  const { checkpoint } = unit ? await readCursor(table, unit) : {};
  // Fire may replace what is being read, and then there is only the longer way.
  const manifest = checkpoint && (await findBlob(table, checkpoint.manifest));
  const hash = hashOf(key);
  const bucket =
    manifest &&
    decodeManifest(manifest)
      .get(lastRow.shelf)
      ?.find(({ from, to }) => from <= hash && hash < to);
  const data = bucket && (await findBlob(table, bucket.place));
  const end = data && lastRow.endOf(decode(data), key);
  if (!checkpoint || end === undefined) return undefined;
  const own = stagesOf(definition).map(stateIdOf);
  const others = [...accounts].filter(([id]) => !own.includes(id) && pipelineOf(id) === definition.name);
  const from = Math.max(end, ...others.map(([, { watermark }]) => watermark));
  return from < checkpoint.watermark ? [from, checkpoint.watermark] : undefined;
}
