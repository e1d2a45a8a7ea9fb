import { LIMITS } from '../limits.ts';

export type Fields = Record<string, unknown>;

export const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const isTooDeep = (value: unknown, room: number): boolean =>
  typeof value === 'object' &&
  value !== null &&
  (room === 0 || Object.values(value).some((each) => isTooDeep(each, room - 1)));

const CLOSERS: Record<string, string> = { '{': '}', '[': ']', '"': '"' };
const SCALAR = /^(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)$/;

/** A failure of JSON.parse costs ten times a success, and the shorter junk is, the more of it fits in a batch. */
function parsed(text: string): unknown {
  const bare = text.trim();
  if (!(bare.length > 1 && CLOSERS[bare[0] as string] === bare.at(-1)) && !SCALAR.test(bare)) return undefined;
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Its errors never quote the text, as those of JSON.parse do, since it may hold personal data. */
export function readJsonObject(text: string): Fields {
  const value = parsed(text);
  if (value === undefined) throw new Error('it is not valid JSON');
  if (!isFields(value)) throw new Error('it is JSON, but not an object');
  if (text.length > LIMITS.depth * 2 && isTooDeep(value, LIMITS.depth)) {
    throw new Error(`it is nested more than ${LIMITS.depth} deep`);
  }
  return value;
}

const LONG_INTEGER = /[:,[]\s*-?\d{16}/;
const TEXT_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

const isLongInteger = (token: string): boolean => /^-?\d{16,}$/.test(token);

/** As `readJsonObject`, but an integer that a double would round is given as text. */
export function readExactObject(text: string): Fields {
  const fields = readJsonObject(text);
  if (text.length > LIMITS.eventBytes || !LONG_INTEGER.test(text)) return fields;
  return JSON.parse(text.replace(TEXT_OR_NUMBER, (token) => (isLongInteger(token) ? `"${token}"` : token)));
}

const UNUSUAL_NUMBER = /\d[.eE]|-0/;

/** A valid object with every number as the text that it is written in, unless each is so as a number too. */
export function withNumbersAsText(text: string): Fields | undefined {
  if (text.length > LIMITS.eventBytes || !UNUSUAL_NUMBER.test(text)) return undefined;
  return JSON.parse(text.replace(TEXT_OR_NUMBER, (token) => (token[0] === '"' ? token : `"${token}"`)));
}

/** A valid number, `true`, `false` or `null`, as `readExactObject` gives it. */
export const exactScalar = (token: string): unknown => (isLongInteger(token) ? token : JSON.parse(token));

/** A name without what people vary: `Device ID`, `device_id` and `deviceId` are one. */
export const looseName = (name: string): string => name.toLowerCase().replace(/[\s_\ufeff-]/g, '');

/** A field, however the object spells its name. */
export function fieldOf(fields: Fields, name: string): unknown {
  if (Object.hasOwn(fields, name)) return fields[name];
  const at = Object.keys(fields).map(looseName).indexOf(looseName(name));
  return at < 0 ? undefined : Object.values(fields)[at];
}
