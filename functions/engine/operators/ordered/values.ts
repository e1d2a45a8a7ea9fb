import { packColumns, unpackColumns } from '../../aggregates/column-codec.ts';
import { type PackedValues, packValues, unpackValues } from '../../aggregates/value-columns.ts';
import { compareKeys } from '../../row.ts';
import { compareStamped, type Stamped } from '../../stamp.ts';
import { isPlainObject } from '../../values.ts';
import type { Codec } from '../operator.ts';

/** A key at a time. Rows come in this order. */
export interface Moment {
  readonly time: number;
  readonly key: string;
}

/** A value that waits for the watermark. */
export interface Waiting extends Stamped, Moment {
  /** Whether it is from the other side of a join. */
  readonly isRight: boolean;
}

/** What a value counts for besides what it holds. It packs to a few bytes, and takes many times this in memory. */
export const WAITING_BYTES = 16;
/** The same for each field of an object. */
const FIELD_BYTES = 4;

export const compareMoments = (a: Moment, b: Moment): number => a.time - b.time || compareKeys(a.key, b.key);

/** At one moment the rights come first, so that a left meets the right of its own time. */
export const compareWaiting = (a: Waiting, b: Waiting): number =>
  compareMoments(a, b) || Number(b.isRight) - Number(a.isRight) || compareStamped(a, b);

interface Packed {
  readonly count: number;
  /** Each once. */
  readonly keys: string[];
  /** The first value's time, arrival and serial. */
  readonly origin: [number, number, number];
  /** For each value: its key's index, time, arrival and serial, each less that of the value before; and its side. */
  readonly columns: Uint8Array;
  readonly values: PackedValues;
}

const COLUMNS = 5;

function pack(all: readonly Waiting[]): Packed {
  const count = all.length;
  const first = all[0] as Waiting;
  const indexes = new Map<string, number>();
  const columns = packColumns(count, COLUMNS, (numbers) => {
    let [last, lastIndex] = [first, 0];
    for (let at = 0; at < count; at++) {
      const each = all[at] as Waiting;
      const index = indexes.get(each.key) ?? indexes.size;
      if (index === indexes.size) indexes.set(each.key, index);
      numbers[at] = index - lastIndex;
      numbers[at + count] = each.time - last.time;
      numbers[at + 2 * count] = each.arrival - last.arrival;
      numbers[at + 3 * count] = each.serial - last.serial;
      numbers[at + 4 * count] = each.isRight ? 1 : 0;
      last = each;
      lastIndex = index;
    }
  });
  return {
    count,
    keys: [...indexes.keys()],
    origin: [first.time, first.arrival, first.serial],
    columns,
    values: packValues(all.map(({ value }) => value)),
  };
}

function unpack({ count, keys, origin, columns, values }: Packed): Waiting[] {
  const numbers = unpackColumns(columns, count, COLUMNS);
  const held = unpackValues(values, count);
  const all: Waiting[] = [];
  let [time, arrival, serial] = origin;
  for (let at = 0, index = 0; at < count; at++) {
    index += numbers[at] as number;
    time += numbers[at + count] as number;
    arrival += numbers[at + 2 * count] as number;
    serial += numbers[at + 3 * count] as number;
    const isRight = numbers[at + 4 * count] === 1;
    all.push({ time, key: keys[index] as string, arrival, serial, isRight, value: held[at] });
  }
  return all;
}

function leastBytes(all: readonly Waiting[]): number {
  const { value } = all[0] as Waiting;
  const fields = typeof value === 'object' && value !== null && isPlainObject(value) ? Object.keys(value).length : 0;
  return all.length * (WAITING_BYTES + Math.min(fields, 100) * FIELD_BYTES);
}

/** For one value or more, in any order. */
export const waitingCodec: Codec<Waiting[], Packed> = { pack, unpack, leastBytes };
