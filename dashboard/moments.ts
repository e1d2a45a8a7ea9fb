import type { Row } from '../functions/engine/row.ts';
import { el, note, table, timeText } from './dom.ts';
import { cellText, isObject, keyCell, MOST, TOO_LARGE } from './pictures.ts';

const stateOf = ({ value }: Row): unknown => isObject(value) && Object.keys(value).length === 1 && value.state;
const isAlarm = (row: Row): boolean => stateOf(row) === 'raised' || stateOf(row) === 'cleared';

const timeCell = ({ end }: Row): HTMLElement =>
  Object.assign(el('time', '', timeText(end)), { dateTime: end, title: end });

function alarms(rows: Row[], isAll: boolean): HTMLElement[] {
  const latest = rows.filter((row, at) => rows.findIndex(({ key }) => key === row.key) === at);
  const raised = latest.filter((row) => stateOf(row) === 'raised');
  const cells = (row: Row): HTMLElement[] => [
    keyCell(row.key),
    el('span', `state ${stateOf(row)}`, String(stateOf(row))),
    timeCell(row),
  ];
  return [
    el('h3', '', `${raised.length} raised${isAll ? '' : `, going by the latest ${rows.length} changes`}`),
    ...(raised.length > 0 ? [table(['key', 'state', 'since'], raised.slice(0, MOST.rows).map(cells))] : []),
    ...(raised.length > MOST.rows ? [note(`and ${raised.length - MOST.rows} more`)] : []),
    el('h3', '', 'Latest changes'),
    table(['key', 'state', 'time'], rows.slice(0, MOST.rows).map(cells)),
  ];
}

/** Whole numbers are not grouped, since many are times or ids. */
const plainText = (value: unknown): string => cellText(Number.isInteger(value) ? String(value) : value);

/** A line for each field, such as a side of a join. */
function valueLines(value: unknown): HTMLElement[] {
  if (!isObject(value)) return [el('div', '', plainText(value))];
  const fields = Object.entries(value);
  const lines = fields.slice(0, MOST.fields).map(([name, field]) => {
    const parts = isObject(field) ? Object.entries(field).map(([part, each]) => `${part}=${plainText(each)}`) : [];
    return el('div', '', el('span', 'note', cellText(name)), ' ', plainText(parts.join(' ') || field));
  });
  return fields.length > MOST.fields ? [...lines, note(`and ${fields.length - MOST.fields} more fields`)] : lines;
}

function latestRows(rows: Row[]): HTMLElement[] {
  const cells = (row: Row): HTMLElement[] => [
    el('div', 'moment', keyCell(row.key), timeCell(row)),
    el('div', 'value', ...('oversized' in row ? [TOO_LARGE] : valueLines(row.value))),
  ];
  return [el('h3', '', 'Latest rows'), table(['key and time', 'value'], rows.slice(0, MOST.rows).map(cells))];
}

/** The rows of a process or a join, as the API gives the latest: those of one key and time still come oldest first. */
export function momentsPicture({ results, cursor }: { results: Row[]; cursor: string | null }): HTMLElement[] {
  if (results.length === 0) return [note('It has given no row yet.')];
  const rows = results.toReversed().sort((a, b) => Date.parse(b.end) - Date.parse(a.end));
  return rows.every(isAlarm) ? alarms(rows, cursor === null) : latestRows(rows);
}
