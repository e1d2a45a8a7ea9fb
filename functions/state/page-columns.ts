/**
 * A page of one window whose values are all numbers, or objects of the same numbers, is stored as columns. Rows are kept
 * for months, and so are most of the bill when keys are many. This takes under half the room of their JSON.
 */
import { packColumns, unpackColumns } from '../engine/aggregates/column-codec.ts';
import type { Entry, Json } from '../engine/row.ts';
import { lengthenKeys, shortenKeys } from '../engine/store/short-keys.ts';

type Numbers = Record<string, number>;

export interface PageColumns {
  /** Shortened. */
  readonly keys: string[];
  /** None if each value is a number. */
  readonly fields?: string[];
  /** The fields that are stored times the field `count`. A mean then has the few digits of its sum. */
  readonly totals?: string[];
  /** The revisions, then each field. */
  readonly numbers: Uint8Array;
}

/** Fewer fit in one unit either way. */
const LEAST_ROWS = 32;

function hasFields(value: Json | undefined, fields: readonly string[] | undefined): boolean {
  if (!fields) return typeof value === 'number';
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
  let at = 0;
  for (const field in value) if (field !== fields[at++] || typeof value[field] !== 'number') return false;
  return at === fields.length;
}

const isShort = (number: number): boolean => Math.abs(number * 1e4 - Math.round(number * 1e4)) < 1e-5;

/** A number that gives exactly `mean` when it is divided by `count`, or NaN. */
function totalOf(mean: number, count: number): number {
  const near = mean * count;
  if (near / count === mean) return near;
  return (
    [1 + Number.EPSILON / 2, 1 + Number.EPSILON, 1 - Number.EPSILON / 2]
      .map((by) => near * by)
      .find((total) => total / count === mean) ?? Number.NaN
  );
}

/** None unless that is exact, and makes the numbers shorter. */
function asTotals(column: readonly number[], counts: readonly number[] | undefined): number[] | undefined {
  if (!counts || column.every(isShort)) return undefined;
  const totals = column.map((mean, at) => totalOf(mean, counts[at] as number));
  return totals.every(isShort) ? totals : undefined;
}

/** None for entries that do not suit columns. */
export function toColumns(entries: readonly Entry[]): PageColumns | undefined {
  const { value: first } = entries[0] as Entry;
  const fields = typeof first === 'object' && first !== null ? Object.keys(first) : undefined;
  const suits = ({ key, ordinal, value }: Entry): boolean => key !== null && !ordinal && hasFields(value, fields);
  if (entries.length < LEAST_ROWS || !entries.every(suits)) return undefined;
  const columnOf = (field?: string): number[] =>
    entries.map(({ value }) => (field === undefined ? value : (value as Numbers)[field]) as number);
  const plain = fields?.map(columnOf) ?? [columnOf()];
  const totals = plain.map((column) => asTotals(column, plain[fields?.indexOf('count') ?? -1]));
  const columns = [entries.map(({ revision }) => revision), ...plain.map((column, at) => totals[at] ?? column)];
  return {
    keys: shortenKeys(entries.map(({ key }) => key as string)),
    ...(fields && { fields, totals: fields.filter((_, at) => totals[at]) }),
    numbers: packColumns(entries.length, columns.length, (numbers) => {
      for (const [at, column] of columns.entries()) numbers.set(column, at * entries.length);
    }),
  };
}

export function fromColumns({ keys, fields, totals = [], numbers }: PageColumns): Entry[] {
  const all = unpackColumns(numbers, keys.length, 1 + (fields?.length ?? 1));
  return lengthenKeys(keys).map((key, row) => {
    const numberOf = (field: number): number => all[(field + 1) * keys.length + row] as number;
    const value = fields && Object.fromEntries(fields.map((field, at) => [field, numberOf(at)]));
    if (value) for (const field of totals) value[field] = (value[field] as number) / (value.count as number);
    return { key, revision: all[row] as number, value: value ?? numberOf(0) };
  });
}
