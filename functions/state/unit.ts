import { ALL_HASHES, type HashRange, shareRange } from '../engine/store/key-hash.ts';
import type { Grouping } from './ledger.ts';
import type { Query } from './table.ts';

/** One key group of one state: what has a cursor, and fires or fails alone. */
export interface Unit {
  readonly stateId: string;
  readonly grouping: Grouping;
  readonly group: number;
  readonly range: HashRange;
  /** Tells it from the state's other units, of any epoch, and sorts as they were made. */
  readonly name: string;
}

const epochName = ({ epoch }: Grouping): string => `${String(epoch).padStart(6, '0')}/`;

export function unitsOf(stateId: string, grouping: Grouping): Unit[] {
  const starts = grouping.counts.flatMap((count) =>
    Array.from({ length: count }, (_, at) => shareRange(at, count).from),
  );
  return [...new Set(starts)]
    .sort((a, b) => a - b)
    .map((from, group, all) => ({
      stateId,
      grouping,
      group,
      range: { from, to: all[group + 1] ?? ALL_HASHES.to },
      name: epochName(grouping) + String(group).padStart(4, '0'),
    }));
}

export const isOneOfSeveral = ({ range }: Unit): boolean => range.to - range.from < ALL_HASHES.to;

/** The sort keys that start with the name of any unit of a grouping. */
export const keysOfGrouping = (grouping: Grouping): Omit<Query, 'pk'> => ({
  from: epochName(grouping),
  to: `${epochName(grouping)}~`,
});

/** The sort keys that start with a unit's name. The first group also looks after what earlier epochs have left. */
export const keysOfUnit = ({ name, group }: Unit): Omit<Query, 'pk'> => ({
  from: group === 0 ? undefined : name,
  to: `${name}~`,
});

/** A unit passes its rows on through a log of its own, which the next stage reads as it would a shard's. */
export const feedOf = ({ stateId, name }: Unit): string => `${stateId}/${name}`;

export const pipelineOf = (stateId: string): string => stateId.slice(0, stateId.lastIndexOf('@'));
