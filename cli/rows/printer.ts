import type { Row } from '../../functions/engine/row.ts';
import { print, printable, rowText } from '../output.ts';
import type { Spool } from '../spool.ts';
import { csvPrinter, NestedCsv } from './csv.ts';
import { padded, widthOf } from './width.ts';

export interface FormatFlags {
  readonly json?: boolean;
  readonly csv?: boolean;
  readonly follow?: boolean;
}

export interface RowPrinter {
  print(rows: readonly Row[]): Promise<void>;
  /** To be called once there are no more rows for now. */
  flush?(): Promise<void>;
}

const TIME_WIDTH = 24;

/** Its first rows decide how wide keys are, and whether one column will do for start and end. */
function tablePrinter(hasMoments: boolean): RowPrinter['print'] {
  let [keyWidth, hasOneTime] = [0, false];
  const line = (times: string[], key: string, value: string): string =>
    printable([...times.map((time) => time.padEnd(TIME_WIDTH)), padded(printable(key), keyWidth), value].join('  '));
  return (rows) => {
    const isFirst = keyWidth === 0 && rows.length > 0;
    if (isFirst) {
      keyWidth = rows.reduce((widest, { key }) => Math.max(widest, Math.min(81, widthOf(printable(key ?? '')))), 3);
      hasOneTime = hasMoments && rows.every(({ start, end }) => start === end);
    }
    const lines = rows.map(({ start, end, key, value, revision }) =>
      line(hasOneTime && start === end ? [end] : [start, end], key ?? '-', rowText({ value, revision })),
    );
    return print(isFirst ? [line(hasOneTime ? ['TIME'] : ['START', 'END'], 'KEY', 'VALUE'), ...lines] : lines);
  };
}

/** `hasMoments` is for the rows of a process or a join. */
export function rowPrinter({ json, csv, follow = false }: FormatFlags, hasMoments: boolean, spool: Spool): RowPrinter {
  if (json) return { print: (rows) => print(rows.map((row) => JSON.stringify(row))) };
  if (!csv) return { print: tablePrinter(hasMoments) };
  return hasMoments ? new NestedCsv(spool, follow) : { print: csvPrinter() };
}
