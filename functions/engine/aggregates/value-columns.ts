/** Values of a user's own are mostly numbers, or objects of one shape. As columns, they are smaller and quicker to read. */
import { packColumns, unpackColumns } from './column-codec.ts';

type Fields = Record<string, unknown>;
type Scalar = 'number' | 'boolean';

interface ValueColumns {
  /** None if the values are not objects, and so are the only column. */
  readonly fields?: string[];
  /** For each column: its type if it is in `numbers`, or else its values. */
  readonly columns: (Scalar | unknown[])[];
  readonly numbers?: Uint8Array | undefined;
}

/** As they are, or as columns. */
export type PackedValues = unknown[] | ValueColumns;

/** Fewer do not pay for the columns' headers. */
const LEAST_VALUES = 16;

function scalarOf(values: readonly unknown[]): Scalar | undefined {
  const type = typeof values[0];
  if (type !== 'number' && type !== 'boolean') return undefined;
  for (const value of values) if (typeof value !== type) return undefined;
  return type;
}

const isObject = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

/** Each field's values, if all have these fields, in this order. */
function byField(values: readonly unknown[], fields: readonly string[]): unknown[][] | undefined {
  const lists = fields.map((): unknown[] => []);
  for (const value of values) {
    if (!isObject(value)) return undefined;
    let at = 0;
    for (const field in value) {
      if (field !== fields[at]) return undefined;
      (lists[at++] as unknown[]).push(value[field]);
    }
    if (at < fields.length) return undefined;
  }
  return lists;
}

export function packValues(values: unknown[]): PackedValues {
  const count = values.length;
  const fields = isObject(values[0]) ? Object.keys(values[0]) : undefined;
  const lists = count >= LEAST_VALUES && (fields ? byField(values, fields) : [values]);
  if (!lists) return values;
  const columns = lists.map((list) => scalarOf(list) ?? list);
  const scalars = lists.filter((_, at) => typeof columns[at] === 'string');
  if (scalars.length === 0) return fields ? { fields, columns } : values;
  const numbers = packColumns(count, scalars.length, (all) => {
    for (const [at, list] of scalars.entries()) all.set(list as number[], at * count);
  });
  return { ...(fields && { fields }), columns, numbers };
}

export function unpackValues(packed: PackedValues, count: number): unknown[] {
  if (Array.isArray(packed)) return packed;
  const { fields, columns, numbers } = packed;
  const width = columns.filter((column) => typeof column === 'string').length;
  const all = numbers ? unpackColumns(numbers, count, width) : [];
  let next = 0;
  const lists = columns.map((column) => {
    if (typeof column !== 'string') return column;
    const list: unknown[] = [];
    for (let row = 0; row < count; row++, next++) list.push(column === 'number' ? all[next] : all[next] === 1);
    return list;
  });
  if (!fields) return lists[0] as unknown[];
  // A copy of it has every field as its own, even one named `__proto__`.
  const first = Object.fromEntries(fields.map((field, at) => [field, lists[at]?.[0]]));
  const values: Fields[] = [];
  for (let row = 0; row < count; row++) {
    const value = { ...first };
    for (let at = 0; at < fields.length; at++) value[fields[at] as string] = (lists[at] as unknown[])[row];
    values.push(value);
  }
  return values;
}
