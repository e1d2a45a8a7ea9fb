import { compareKeys } from './row.ts';
import { toJson } from './values.ts';

/** A value's place in time. `serial` counts a shard's values, and so orders those that arrived together. */
export type Stamp = Readonly<Record<'time' | 'arrival' | 'serial', number>>;

/** It never changes, so it may be shared. */
export interface Stamped<Value = unknown> extends Stamp {
  readonly value: Value;
}

const textOf = ({ value }: Stamped): string => JSON.stringify(toJson(value));

/** Two shards may give values the same stamp. The values themselves then decide, so that the order of merging does not. */
export const compareStamped = (a: Stamped, b: Stamped): number =>
  a.time - b.time || a.arrival - b.arrival || a.serial - b.serial || compareKeys(textOf(a), textOf(b));
