import type { Row } from '../functions/engine/row.ts';
import { el, note, table, timeText } from './dom.ts';
import { cellText, isObject, keyCell, MOST, TOO_LARGE } from './pictures.ts';

const MOST_FIELDS = 4;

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

/** An object, such as one side of a join, has a line for each field. */
function valueCell(value: unknown): HTMLElement {
  if (!isObject(value)) return el('div', 'value', value === undefined ? '–' : cellText(value));
  const fields = Object.entries(value);
  const lines = fields.slice(0, MOST.fields).map(([name, each]) => `${cellText(name)}: ${cellText(each)}`);
  const more = fields.length > MOST.fields ? [`and ${fields.length - MOST.fields} more fields`] : [];
  return el('div', 'value', [...lines, ...more].join('\n'));
}

function latestRows(rows: Row[]): HTMLElement[] {
  const shown = rows.slice(0, MOST.rows);
  const names = [...new Set(shown.flatMap(({ value }) => (isObject(value) ? Object.keys(value) : [])))];
  const hasColumns = names.length > 0 && names.length <= MOST_FIELDS && shown.every(({ value }) => isObject(value));
  const valuesOf = (row: Row): (HTMLElement | string)[] => {
    if ('oversized' in row) return [TOO_LARGE];
    const { value } = row;
    if (!hasColumns || !isObject(value)) return [valueCell(value)];
    return names.map((name) => valueCell(Object.hasOwn(value, name) ? value[name] : undefined));
  };
  return [
    el('h3', '', 'Latest rows'),
    table(
      ['time', 'key', ...(hasColumns ? names.map(cellText) : ['value'])],
      shown.map((row) => [timeCell(row), keyCell(row.key), ...valuesOf(row)]),
    ),
  ];
}

/** The rows of a process or a join, as the API gives the latest: those of one key and time still come oldest first. */
export function momentsPicture({ results, cursor }: { results: Row[]; cursor: string | null }): HTMLElement[] {
  if (results.length === 0) return [note('It has given no row yet.')];
  const rows = results.toReversed().sort((a, b) => Date.parse(b.end) - Date.parse(a.end));
  return rows.every(isAlarm) ? alarms(rows, cursor === null) : latestRows(rows);
}
