import { defineSource } from '../engine/source.ts';
import { fieldOf, quoted, readJsonObject, readNumber, readTime } from './fields.ts';

export interface Reading {
  readonly urn: string;
  readonly value: number;
  /** Epoch milliseconds. */
  readonly timestamp: number;
}

/** What each field may be called in a header or in JSON, in lower case, best first. */
export const SENSOR_FIELDS = {
  urn: [
    'urn',
    'device',
    'deviceid',
    'device_id',
    'device id',
    'sensor',
    'sensorid',
    'sensor_id',
    'sensor id',
    'id',
    'name',
  ],
  value: ['value', 'reading', 'measurement'],
  timestamp: ['timestamp', 'time', 'datetime', 'date', 'ts'],
} as const;

function reading(urn: string, valueText: string, timeText: string): Reading {
  const value = readNumber(valueText);
  const timestamp = readTime(timeText);
  if (urn === '') throw new Error('the urn is empty');
  if (value === undefined) throw new Error(`the value ${quoted(valueText)} is not a number`);
  if (timestamp === undefined) {
    throw new Error(`the time ${quoted(timeText)} is neither an epoch time nor a date that starts with its year`);
  }
  return { urn, value, timestamp };
}

/** How surely a field is a time: a date, then a number within the years 2000 to 2100 (in ms, best), then any epoch. */
function likenessToTime(text: string): number {
  const time = readTime(text);
  if (time === undefined) return 0;
  const number = readNumber(text);
  if (number === undefined) return 4;
  if (time < 946_684_800_000 || time >= 4_102_444_800_000) return 1;
  return number === time ? 3 : 2;
}

function fromJson(text: string): Reading {
  const fields = readJsonObject(text);
  const textOf = (names: readonly string[]): string => {
    const value = fieldOf(fields, names);
    return typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';
  };
  return reading(textOf(SENSOR_FIELDS.urn), textOf(SENSOR_FIELDS.value), textOf(SENSOR_FIELDS.timestamp));
}

function parse(text: string): Reading {
  if (text.trimStart().startsWith('{')) return fromJson(text);
  const fields = text.split(',');
  if (fields.length !== 3) throw new Error(`expected urn,value,timestamp, and found ${fields.length} field(s)`);
  const [urn = '', second = '', third = ''] = fields.map((field) => field.trim());
  const thirdLikeness = likenessToTime(third);
  const secondLikeness = likenessToTime(second);
  if (thirdLikeness > 0 && secondLikeness === thirdLikeness) {
    throw new Error(`${quoted(second)} and ${quoted(third)} could each be the time: add a header, or send JSON`);
  }
  return secondLikeness > thirdLikeness ? reading(urn, third, second) : reading(urn, second, third);
}

const [SPACE, MINUS, POINT, ZERO, BRACE, TILDE] = [32, 45, 46, 48, 123, 126];
const TIME_DIGITS = 13;
/** Up to this many digits, dividing by a power of ten rounds exactly as `Number` does. */
const EXACT_DIGITS = 15;
const POWERS = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/** The digits from `from` to `to`, with at most one point among them, or NaN. */
function scanDecimal(text: string, from: number, to: number): number {
  let digits = 0;
  let pointAt = -1;
  for (let at = from; at < to; at++) {
    const code = text.charCodeAt(at);
    if (code >= ZERO && code <= ZERO + 9) digits = digits * 10 + (code - ZERO);
    else if (code === POINT && pointAt < 0 && at > from) pointAt = at;
    else return Number.NaN;
  }
  if (to <= from || to - from > EXACT_DIGITS) return Number.NaN;
  return pointAt < 0 ? digits : digits / (POWERS[to - pointAt - 1] as number);
}

const isVisible = (code: number): boolean => code > SPACE && code <= TILDE && code !== BRACE;

/** A quick way through nearly every message: `urn,value,timestamp` in ms, with a value too small to be a time. */
function scanUsual(text: string): Reading | undefined {
  const first = text.indexOf(',');
  const second = text.length - TIME_DIGITS - 1;
  if (first < 1 || text[second] !== ',' || !isVisible(text.charCodeAt(0)) || !isVisible(text.charCodeAt(first - 1)))
    return undefined;
  const isNegative = text.charCodeAt(first + 1) === MINUS;
  const size = scanDecimal(text, first + (isNegative ? 2 : 1), second);
  const timestamp = scanDecimal(text, second + 1, text.length);
  if (!(size < 1e8 && timestamp >= 1e12)) return undefined;
  return { urn: text.slice(0, first), value: isNegative ? -size : size, timestamp };
}

/** Sensor readings: `urn,value,timestamp`, `urn,timestamp,value`, or a JSON object. */
export const sensors = defineSource<Reading>({
  name: 'sensors',
  parse: (text) => scanUsual(text) ?? parse(text),
  time: (event) => event.timestamp,
  recognizes: (text) => (text.startsWith('{') ? /"urn"/i.test(text) : text.split(',').length === 3),
});
