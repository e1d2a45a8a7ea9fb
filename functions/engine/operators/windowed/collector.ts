import type { Aggregator } from '../../aggregates/aggregator.ts';
import type { Guard } from '../fold.ts';
import type { CollectorSetting } from '../timed.ts';
import type { Collector } from '../timed-fold.ts';
import { CarefulAdder, hastyAdder } from './adders.ts';
import type { Assigner } from './assigner.ts';

const unguarded: Guard = (action) => action();

/** Adds values to the accumulators of their windows. */
export function windowCollector<Delta>(
  aggregator: Aggregator,
  assigner: Assigner<Delta>,
  hasWindows: boolean,
  { hasty, guard, isStored }: CollectorSetting,
): Collector<Delta> {
  const { select, isOrdered = false, columns, fallible } = aggregator;
  const needsCare = !hasty && (isStored || fallible !== undefined);
  return {
    select,
    isOrdered,
    sizeOf: fallible?.size ?? aggregator.size,
    hasWindows,
    mayBeSpoilt: columns && !fallible ? undefined : { byNaN: fallible?.holdsNaN === false },
    place: (time, clock) => assigner.place(time, clock),
    add: needsCare
      ? new CarefulAdder(aggregator, assigner, guard ?? unguarded, isStored).add
      : hastyAdder(aggregator, assigner),
    measure: (measure) => assigner.measure(measure),
    take: () => assigner.take(),
  };
}
