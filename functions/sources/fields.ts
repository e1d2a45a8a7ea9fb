import { LIMITS } from '../engine/limits.ts';

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const DATE_TIME =
  /^(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ]+(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?$/i;

/** Quotes a field in a reason, shortened. */
export const quoted = (text: string): string => JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);

/** A finite decimal number. An empty field, NaN, Infinity and hexadecimal are not. */
export function readNumber(text: string): number | undefined {
  const number = DECIMAL.test(text) ? Number(text) : Number.NaN;
  return Number.isFinite(number) ? number : undefined;
}

/** Epoch milliseconds from seconds, milliseconds, microseconds or nanoseconds, told apart by size (1973 to 5138). */
export function fromEpoch(number: number): number | undefined {
  if (!(number >= 1e8 && number < 1e20)) return undefined;
  if (number < 1e11) return Math.round(number * 1000);
  return Math.floor(number / (number < 1e14 ? 1 : number < 1e17 ? 1e3 : 1e6));
}

/** Epoch milliseconds from an epoch number or a year-first date. A time with no zone is UTC. */
export function readTime(text: string): number | undefined {
  const number = readNumber(text);
  if (number !== undefined) return fromEpoch(number);
  const match = DATE_TIME.exec(text);
  if (!match) return undefined;
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = match
    .slice(1, 7)
    .map((part) => Number(part ?? 0));
  const [fraction = '', sign = '+', zoneHours = '0', zoneMinutes = '0'] = match.slice(7);
  const date = new Date(
    Date.UTC(year, month - 1, day, hour, minute, second, Number(fraction.padEnd(3, '0').slice(0, 3))),
  );
  if (year < 100 || date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day || minute > 59 || second > 59)
    return undefined;
  return date.getTime() - Number(`${sign}1`) * (Number(zoneHours) * 60 + Number(zoneMinutes)) * 60_000;
}

export type Fields = Record<string, unknown>;

export const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const isTooDeep = (value: unknown, room: number): boolean =>
  typeof value === 'object' &&
  value !== null &&
  (room === 0 || Object.values(value).some((each) => isTooDeep(each, room - 1)));

/** Its errors never quote the text, as those of JSON.parse do, since it may hold personal data. */
export function readJsonObject(text: string): Fields {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new Error('it is not valid JSON');
  }
  if (!isFields(value)) throw new Error('it is JSON, but not an object');
  if (isTooDeep(value, LIMITS.depth)) throw new Error(`it is nested more than ${LIMITS.depth} deep`);
  return value;
}

/** The first of `names`, given in lower case, that the object has in any case. */
export function fieldOf(fields: Fields, names: readonly string[]): unknown {
  const present = Object.keys(fields);
  for (const name of names) {
    const found = present.find((field) => field.trim().toLowerCase() === name);
    if (found !== undefined) return fields[found];
  }
  return undefined;
}
