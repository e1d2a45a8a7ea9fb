import { messageOf } from '../../engine/errors.ts';
import { type Declaration, type DeclaredField, TOPIC } from '../../engine/fields/declaration.ts';
import { fieldsInARow, placeCells } from '../../engine/fields/parser.ts';
import { joinTime } from '../../engine/fields/times.ts';
import { InputError } from '../errors.ts';
import type { InputEvent } from '../lines.ts';
import type { InputContext } from '../options.ts';
import { columnNamed, type Entry, eventOf, type Head, type Layout, listOf } from './layout.ts';

/** One column, or for a time perhaps several, or none. */
function columnsOf({ name, kind, from }: DeclaredField, names: readonly string[], topic: string | undefined): number[] {
  for (const each of from) {
    if (each === TOPIC && topic !== undefined) return [];
    const wanted = each === TOPIC ? name : each;
    const parts = kind === 'time' && columnNamed(names, wanted) < 0 ? wanted.split(',') : [wanted];
    const columns = parts.map((part) => columnNamed(names, part.trim()));
    if (!columns.includes(-1)) return columns;
  }
  return [];
}

/** For a table whose header names the declared fields. */
export function byHeader({ fields }: Declaration, { names }: Head, { options: { topic }, note }: InputContext): Layout {
  const columns = fields.map((field) => columnsOf(field, names, topic));
  const absent = fields.filter(
    ({ from }, at) => columns[at]?.length === 0 && !(from.includes(TOPIC) && topic !== undefined),
  );
  const needed = absent.filter(({ isOptional }) => !isOptional);
  const shown = (some: DeclaredField[]): string =>
    listOf(some.map(({ name, from }) => (from[0] === TOPIC ? name : from[0])));
  if (needed.length > 0) {
    const advice = needed.some(({ from }) => from.includes(TOPIC)) ? 'give --topic, or ' : '';
    throw new InputError(
      `the table has no column ${shown(needed)}: its header has ${listOf(names)}. To read it, ${advice}give each field ` +
        "its column, as in { type: 'text', from: 'Name' }",
    );
  }
  const twice = columns.flat().find((at) => names.lastIndexOf(names[at] as string) !== at);
  if (twice !== undefined)
    throw new InputError(`two columns are named ${listOf([names[twice] as string])}: rename one`);
  const read = fields.flatMap(({ name }, at) => {
    const own = (columns[at] as number[]).map((column) => names[column] as string);
    return own.length > 0 ? `${name} from ${listOf(own)}` : [];
  });
  const unused = names.filter((name, at) => name !== '' && !columns.flat().includes(at));
  note(
    [
      ...read,
      absent.length > 0 ? `no column for ${shown(absent)}` : [],
      unused.length > 0 ? `unused: ${listOf(unused)}` : [],
    ]
      .flat()
      .join('; '),
  );
  return (row) => {
    const { cells } = row;
    const cellOf = (own: number[], at: number): unknown => {
      if (own.length > 1) return joinTime(own.map((column) => cells[column] ?? ''));
      return own.length === 1 ? cells[own[0] as number] : fields[at]?.from.includes(TOPIC) ? topic : undefined;
    };
    return [{ event: eventOf(row, names.length), cells: columns.map(cellOf) }];
  };
}

/** A row whose cells are in the declared order. `isPlain` says that commas separate them. */
export function inOrder(
  declaration: Declaration,
  event: InputEvent,
  cells: string[],
  isPlain: boolean,
  topic: string | undefined,
): Entry {
  try {
    return { event, cells: placeCells(declaration, cells, topic), isPlain: isPlain && !/["\t;|]/.test(event.text) };
  } catch (error) {
    // The parser refuses it for the same reason, unless it would cut it otherwise.
    return { event: isPlain && !/[\n\t;|]/.test(event.text) ? event : { ...event, problem: messageOf(error) } };
  }
}

export const NO_HEADER = 'there is no header';

export const noteOrder = (declaration: Declaration, { note }: InputContext): void =>
  note(
    `${NO_HEADER}, so the columns are read as ${fieldsInARow(declaration)
      .map(({ name }) => name)
      .join(', ')}`,
  );
