import { stringify } from 'csv-stringify/browser/esm/sync';
import type { Row } from '../../functions/engine/row.ts';
import { fieldNames, fieldsOf } from '../data/values.ts';
import { button, link } from '../dom.ts';

/** Long enough for any browser to have begun the download. */
const DOWNLOAD_MILLIS = 60_000;

const ROW_COLUMNS = ['start', 'end', 'key', 'revision'];

export function rowsAsCells(rows: readonly Row[]): unknown[][] {
  const fields = fieldNames(rows);
  const cellsOf = (row: Row): unknown[] => fields.map((field) => fieldsOf(row).get(field));
  return [
    [...ROW_COLUMNS, ...fields.map((field) => (ROW_COLUMNS.includes(field) ? `value.${field}` : field))],
    ...rows.map((row) => [row.start, row.end, row.key, row.revision, ...cellsOf(row)]),
  ];
}

/** Text that a spreadsheet would run as a formula gets an apostrophe before it. Numbers stay numbers. */
export function csvButton(name: string, cells: () => unknown[][]): HTMLElement {
  const download = (): void => {
    const options = { escape_formulas: true, quoted_match: /[;\t\r]/, cast: { boolean: String } };
    // Without the byte order mark, Excel does not read it as UTF-8.
    const href = URL.createObjectURL(new Blob(['\ufeff', stringify(cells(), options)], { type: 'text/csv' }));
    Object.assign(link(href, ''), { download: `${name}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MILLIS);
  };
  return button('Download CSV', download);
}
