import { parse } from 'csv-parse/sync';
import { SENSOR_FIELDS } from '../sources/sensors.ts';
import type { InputEvent } from './lines.ts';
import { InputError } from './text.ts';

const DELIMITERS = ['\t', ';', ','];
const LINES_ABOVE_A_HEADER = 10;

interface Layout {
  readonly delimiter: string;
  /** Column numbers, when there is a header. `urn` is -1 if there is no such column. */
  readonly columns?: {
    readonly urn: number;
    readonly value: number;
    readonly timestamp: number;
    readonly count: number;
  };
  /** The header's text, and its line. */
  readonly header?: InputEvent;
}

function cellsOf(text: string, delimiter: string): string[] {
  if (!text.includes('"')) return text.split(delimiter).map((cell) => cell.trim());
  try {
    return parse(text, { delimiter, trim: true, relax_quotes: true })[0] ?? [];
  } catch {
    return [text];
  }
}

function layoutOf(lines: readonly InputEvent[]): Layout {
  const first = lines.slice(0, LINES_ABOVE_A_HEADER);
  for (const header of first) {
    for (const delimiter of DELIMITERS) {
      const names = cellsOf(header.text, delimiter).map((name) => name.toLowerCase());
      const find = (known: readonly string[]): number =>
        names.indexOf(known.find((name) => names.includes(name)) ?? '\n');
      const [urn, value, timestamp] = [
        find(SENSOR_FIELDS.urn),
        find(SENSOR_FIELDS.value),
        find(SENSOR_FIELDS.timestamp),
      ];
      if (value < 0 || timestamp < 0) continue;
      return { delimiter, header, columns: { urn, value, timestamp, count: names.length } };
    }
  }
  return { delimiter: DELIMITERS.find((each) => first.some(({ text }) => cellsOf(text, each).length === 3)) ?? ',' };
}

function toReading(event: InputEvent, { delimiter, columns }: Layout, device: string | undefined): InputEvent | [] {
  const { text, line } = event;
  if (text.startsWith('{') || (!columns && delimiter === ',' && !text.includes('"'))) return event;
  const cells = cellsOf(text, delimiter);
  if (cells.every((cell) => cell === '')) return [];
  // Where commas do not separate cells, a comma in a number is its decimal point.
  const cell = (at: number): string =>
    (cells[at] ?? '').replace(delimiter === ',' ? /^$/ : /^([+-]?\d+),(?=\d+$)/, (_, whole) =>
      whole ? `${whole}.` : '',
    );
  if (!columns) return cells.length === 3 ? { line, text: [cells[0], cell(1), cell(2)].join(',') } : event;
  if (cells.slice(columns.count).some((extra) => extra !== '')) {
    return { ...event, problem: `it has ${cells.length} fields, and the header has ${columns.count}` };
  }
  const urn = columns.urn < 0 ? device : cells[columns.urn];
  return { line, text: JSON.stringify({ urn, value: cell(columns.value), timestamp: cell(columns.timestamp) }) };
}

/** Turns a table of readings, with or without a header, into sensor events. `device` is for a table that names none. */
export async function* readSensorTable(
  batches: AsyncIterable<InputEvent[]>,
  device: string | undefined,
): AsyncIterable<InputEvent[]> {
  let found: Layout | undefined;
  for await (const lines of batches) {
    if (lines.length === 0) continue;
    found ??= layoutOf(lines);
    const layout = found;
    const { header, columns } = layout;
    if (columns?.urn === -1 && device === undefined)
      throw new InputError('the table has no urn or device column: add one');
    // A title may stand above the header, and files that were joined repeat it. A reading above it is still reported.
    const isData = ({ text, line }: InputEvent): boolean =>
      !header ||
      (line > header.line ? text !== header.text : /\d{10}|\d:\d\d/.test(text) && text.includes(layout.delimiter));
    yield lines.filter(isData).flatMap((event) => toReading(event, layout, device));
  }
}
