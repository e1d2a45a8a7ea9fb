import { defineSource } from '../engine/source.ts';
import { fieldOf, quoted, readJsonObject, readNumber, readTime } from './fields.ts';
import { scanReading } from './sensor-scan.ts';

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

/** Sensor readings: `urn,value,timestamp`, `urn,timestamp,value`, or a JSON object. */
export const sensors = defineSource<Reading>({
  name: 'sensors',
  parse: Object.assign(parse, { scan: scanReading }),
  time: (event) => event.timestamp,
  recognizes: (text) => (text.startsWith('{') ? /"urn"/i.test(text) : text.split(',').length === 3),
});
