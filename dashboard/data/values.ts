import type { Row } from '../../functions/engine/row.ts';

type Ranking = { key: string; count?: unknown; value?: unknown }[];

/** The field of a value that is no object. */
const WHOLE = 'value';
const TOO_LARGE = 'Too large to show. Once it has closed, windrow results prints it.';
const PREFERRED = ['mean', 'close', WHOLE];

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const known = new WeakMap<Row, Map<string, unknown>>();

function addLeaves(leaves: Map<string, unknown>, path: string, value: unknown): void {
  if (!isObject(value)) leaves.set(path || WHOLE, value);
  else for (const [name, each] of Object.entries(value)) addLeaves(leaves, path ? `${path}.${name}` : name, each);
}

/** Each part of a row's value that is no object, by its path, such as `left.fare`. */
export function fieldsOf(row: Row): Map<string, unknown> {
  let leaves = known.get(row);
  if (!leaves) {
    leaves = new Map();
    addLeaves(leaves, '', 'oversized' in row ? TOO_LARGE : row.value);
    known.set(row, leaves);
  }
  return leaves;
}

export function numberOf(row: Row, field: string | undefined): number | undefined {
  const value = field === undefined ? undefined : fieldsOf(row).get(field);
  // A bigint reaches a row as its digits.
  if (typeof value === 'string' && /^-?[1-9]\d{15,}$/.test(value)) return Number(value);
  return typeof value === 'number' ? value : undefined;
}

export const fieldNames = (rows: readonly Row[]): string[] => [
  ...new Set(rows.flatMap((row) => [...fieldsOf(row).keys()])),
];

/** Those that some row has a number in. Those that are null in all follow, as older rows may have one. */
export function numericFields(rows: readonly Row[]): string[] {
  const [all, numeric, filled] = [new Set<string>(), new Set<string>(), new Set<string>()];
  for (const row of rows.flatMap(spread)) {
    for (const [field, value] of fieldsOf(row)) {
      all.add(field);
      if (value !== null) filled.add(field);
      if (numberOf(row, field) !== undefined) numeric.add(field);
    }
  }
  const found = [...all].filter((field) => numeric.has(field));
  return found.length > 0 ? [...found, ...[...all].filter((field) => !filled.has(field))] : [];
}

export const usualField = (fields: readonly string[]): string | undefined =>
  PREFERRED.find((field) => fields.includes(field)) ?? fields[0];

const isRanking = (value: unknown): value is Ranking =>
  Array.isArray(value) &&
  value.every((each) => isObject(each) && typeof each.key === 'string' && ('count' in each || 'value' in each));

/** A row with no key may hold a ranking, or several by name. Each place in them becomes a row of its own. */
export function spread(row: Row): Row[] {
  const places = (ranking: Ranking, prefix: string): Row[] =>
    ranking.map(({ key, ...rest }) => {
      const value = Object.keys(rest).length > 1 ? rest : (rest.count ?? rest.value ?? null);
      return { ...row, key: prefix + key, value };
    });
  if (row.key !== null) return [row];
  if (isRanking(row.value)) return places(row.value, '');
  const parts = isObject(row.value) ? Object.entries(row.value) : [];
  if (parts.length === 0 || !parts.every(([, part]) => isRanking(part))) return [row];
  return parts.flatMap(([name, part]) => places(part as Ranking, `${name}: `));
}

/** `rows` are in a history's order. */
export function latestOfEachKey(rows: readonly Row[]): Row[] {
  const latest = new Map<string | null, Row>();
  for (const row of rows) if ((latest.get(row.key)?.end ?? row.end) === row.end) latest.set(row.key, row);
  return [...latest.values()];
}

/** Even among the rows of one key and time, which a history has oldest first. */
export const newestFirst = (rows: readonly Row[]): Row[] =>
  rows.toReversed().sort((a, b) => (a.end === b.end ? 0 : a.end < b.end ? 1 : -1));

export const largestFirst = (rows: readonly Row[], field: string | undefined): Row[] =>
  rows.toSorted((a, b) => (numberOf(b, field) ?? -Number.MAX_VALUE) - (numberOf(a, field) ?? -Number.MAX_VALUE));

const folded = (text: string): string => text.normalize().toLowerCase();

/** A pasted word, or one that a phone has completed, often has a space after it. */
export function matching<Keyed extends Pick<Row, 'key'>>(rows: readonly Keyed[], search = ''): Keyed[] {
  const part = folded(search.trim());
  return rows.filter(({ key }) => folded(key ?? '').includes(part));
}

export function alarmStateOf({ value }: Row): 'raised' | 'cleared' | undefined {
  const state = isObject(value) && Object.keys(value).length === 1 && value.state;
  return state === 'raised' || state === 'cleared' ? state : undefined;
}

export const areAlarms = (rows: readonly Row[]): boolean => rows.length > 0 && rows.every(alarmStateOf);
