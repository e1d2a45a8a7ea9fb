import type { Row } from '../../functions/engine/row.ts';
import type { PipelineStatus } from '../../functions/handlers/api/status-types.ts';
import { get } from '../api.ts';
import { endOf } from './history.ts';
import { largestFirst, numericFields, spread, usualField } from './values.ts';

export interface OpenWindows {
  /** The window that closes next comes first, and within each the largest. Sessions are all ranked together. */
  readonly rows: readonly Row[];
  /** Why there are fewer rows than the windows have. */
  readonly cut: string | undefined;
}

type Reply = { results: Row[]; truncated: boolean; note?: string };

const CUT =
  'These are only the first, by end and then by key, so larger ones may be missing. Pick a key to see its own.';

/** What the open windows hold so far, of these keys or else of all. */
export async function readOpenWindows(
  pipeline: string,
  { kind }: PipelineStatus,
  keys: readonly string[] = [],
  field?: string,
): Promise<OpenWindows> {
  const read = (key: string | undefined): Promise<Reply> => get(`/open/${pipeline}`, { key, limit: 1000 });
  const replies = await Promise.all((keys.length > 0 ? keys : [undefined]).map(read));
  const all = replies.flatMap(({ results }) => results).flatMap(spread);
  const rows = largestFirst(all, field ?? usualField(numericFields(all)));
  const cut = replies.find(({ truncated }) => truncated);
  return { rows: kind === 'session' ? rows : rows.sort((a, b) => endOf(a) - endOf(b)), cut: cut && (cut.note ?? CUT) };
}
