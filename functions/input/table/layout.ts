import { looseName } from '../../engine/fields/json.ts';
import { quoted } from '../../engine/fields/style.ts';
import type { InputEvent } from '../lines.ts';
import type { TableRow } from './rows.ts';

/** One event of a declared source, on its way to being rewritten. */
export interface Entry {
  readonly event: InputEvent;
  /** By declared field. With none, the event's text is left to the source's parser. */
  readonly cells?: readonly unknown[];
  /** Whether the parser would find the same cells in the event's text. */
  readonly isPlain?: boolean;
}

/** Columns of a table, or fields of a series' object. It keeps the work that one line can cause small. */
export const MOST_COLUMNS = 2000;

/** Makes a row's events. */
export type Layout = (row: TableRow) => Entry[];

/** A table's header, and the first rows under it. */
export interface Head {
  readonly names: readonly string[];
  readonly sample: readonly (readonly string[])[];
}

/** The number of the column with this name, however it is spelt, or -1. */
export function columnNamed(names: readonly string[], name: string): number {
  const exact = names.indexOf(name);
  return exact >= 0 || looseName(name) === '' ? exact : names.map(looseName).indexOf(looseName(name));
}

const LISTED = 20;

/** Names in a note or an error. */
export function listOf(names: readonly string[]): string {
  const more = names.length > LISTED ? ` and ${names.length - LISTED} more` : '';
  return names.slice(0, LISTED).map(quoted).join(', ') + more;
}

/** Cells past the header's last mean that some cell holds a delimiter, so the others may be out of place. */
export function eventOf({ event, cells }: TableRow, width: number): InputEvent {
  if (cells.length <= width || cells.slice(width).every((cell) => cell === '')) return event;
  return { ...event, problem: `it has ${cells.length} fields, and the header has ${width}` };
}
