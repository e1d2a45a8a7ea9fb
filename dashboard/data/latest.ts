import type { Row } from '../../functions/engine/row.ts';
import type { PipelineStatus } from '../../functions/handlers/api/status-types.ts';
import { History } from './history.ts';
import { areAlarms, largestFirst, latestOfEachKey, spread } from './values.ts';

/** Where a window has only some of the keys, this many rows are read for a start. */
const SCATTERED_ROWS = 1000;

/** The rows from which each key's latest is taken: the newest window whole, or every change of an alarm. */
export function latestRows(pipeline: string, { kind }: PipelineStatus, to?: number): History {
  return new History(pipeline, { to }, (rows) => {
    if (areAlarms(rows)) return false;
    const isPastNewest = rows[0]?.end !== rows.at(-1)?.end;
    return isPastNewest && (kind === 'fixed' || rows[0]?.key === null || rows.length >= SCATTERED_ROWS);
  });
}

/** Whether each window stands alone, so that a key which is missing from the newest has no present value. */
export const isByWindow = (rows: readonly Row[], { kind }: PipelineStatus): boolean =>
  kind === 'fixed' || rows[0]?.key === null;

/** Whether no key that has a present value is among the rows that have not been read. */
export const hasEveryKey = ({ rows, hasMore }: History, status: PipelineStatus): boolean =>
  !hasMore || (isByWindow(rows, status) && rows[0]?.end !== rows.at(-1)?.end);

/** Each key's latest row, largest first. `gone` are those that were last seen in an earlier window. */
export function rankKeys(
  rows: readonly Row[],
  status: PipelineStatus,
  field: string | undefined,
): { present: Row[]; gone: Row[] } {
  const ranked = largestFirst(latestOfEachKey(rows.flatMap(spread)), field);
  const isPresent = ({ end }: Row): boolean => !isByWindow(rows, status) || end === rows[0]?.end;
  return { present: ranked.filter(isPresent), gone: ranked.filter((row) => !isPresent(row)) };
}
