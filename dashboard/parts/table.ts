import type { Row } from '../../functions/engine/row.ts';
import { alarmStateOf, fieldNames, fieldsOf } from '../data/values.ts';
import { type Child, el, note } from '../dom.ts';
import { counted, keyText, timeText, valueText } from '../words.ts';

export interface Column<Entry> {
  readonly title: string;
  readonly className?: string;
  cell(entry: Entry): Child;
}

const MOST_FIELDS = 12;
/** A key of more characters gets a wider column. */
const LONG_KEY = 56;
/** A cell of no more characters is never wrapped, and takes only the room that it needs. */
const SHORT = 16;

function cellOf(tag: 'th' | 'td', className: string | undefined, content: Child): HTMLElement {
  const node = el(tag, className, content);
  node.classList.toggle('short', node.textContent.length <= SHORT);
  return node;
}

export function table<Entry>(columns: readonly Column<Entry>[], entries: readonly Entry[]): HTMLElement {
  const head = el('tr', '', ...columns.map(({ title, className }) => cellOf('th', className, valueText(title))));
  const lines = entries.map((entry) =>
    el('tr', '', ...columns.map(({ cell, className }) => cellOf('td', className, cell(entry)))),
  );
  const scroller = el('div', 'scroller', el('table', '', el('thead', '', head), el('tbody', '', ...lines)));
  return Object.assign(scroller, { tabIndex: 0, role: 'group', ariaLabel: 'Table' });
}

/** It may wrap between the date and the time of day, and nowhere else. */
export function timeCell(time: string): HTMLElement {
  const [date, clock] = timeText(time).split(/(?<=,) (?=[^,]*$)/);
  const parts = [el('span', '', date), clock && ' ', clock && el('span', '', clock)];
  return Object.assign(el('time', '', ...parts), { dateTime: time, title: time });
}

export const KEY: Column<Row> = { title: 'key', className: 'key', cell: ({ key }) => keyText(key) };

export const STATE: Column<Row> = {
  title: 'state',
  cell: (row) => el('span', `state ${alarmStateOf(row)}`, alarmStateOf(row)),
};

export const START: Column<Row> = { title: 'start', className: 'time', cell: ({ start }) => timeCell(start) };

export const endColumn = (title: string): Column<Row> => ({
  title,
  className: 'time',
  cell: ({ end }) => timeCell(end),
});

/** A column for each field, between those given. `first` leads the fields, so that a phone shows it without scrolling. */
export function rowsTable(rows: readonly Row[], before: Column<Row>[], after: Column<Row>[], first?: string): Child[] {
  const fields = fieldNames(rows).sort((a, b) => Number(b === first) - Number(a === first));
  const columns = fields.slice(0, MOST_FIELDS).map(
    (title): Column<Row> => ({
      title,
      className: rows.some((row) => ['number', 'boolean'].includes(typeof fieldsOf(row).get(title)))
        ? 'number'
        : 'text',
      cell: (row) => valueText(fieldsOf(row).get(title)),
    }),
  );
  const node = table([...before, ...columns, ...after], rows);
  node.classList.toggle(
    'long-keys',
    rows.some(({ key }) => (key?.length ?? 0) > LONG_KEY),
  );
  return [node, fields.length > MOST_FIELDS && note(`and ${counted(fields.length - MOST_FIELDS, 'more field')}`)];
}
