import type { WindowedDefinition } from '../../definition.ts';
import { describeAlignment, formatLength, traitsOf } from '../../time/grid.ts';
import type { Operator } from '../operator.ts';
import { EntryMaker } from '../windowed/entries.ts';
import { GridAssigner } from '../windowed/grid-assigner.ts';
import { gridConcernsFire, windowed } from '../windowed/operator.ts';
import { type Slice, slicedDeltas } from '../windowed/slices.ts';
import { type RunningSettings, RunningState } from './state.ts';
import { TOTALS, totalsKind } from './totals.ts';
import { running } from './window.ts';

/** Running totals. */
export function runningOperator(
  definition: WindowedDefinition,
  grid: RunningSettings,
  earlier: Operator | undefined,
): Operator<Slice[]> {
  const { timezone } = grid;
  const size = formatLength(grid.size, grid.unit);
  const { aggregator } = definition.output;
  const shared = windowed<Slice[]>(definition, earlier, {
    words: `running totals every ${size}${describeAlignment(grid)}`,
    traits: traitsOf(grid),
    prefers: 'arrival',
    createAssigner(progress) {
      const intervals = new GridAssigner(grid, aggregator, progress);
      return {
        // Nothing is late for a running total: a straggler joins the interval that is still open.
        place: (time, clock) => intervals.place(Math.max(time, progress.watermark), clock),
        held: (key) => intervals.held(key),
        put: (key, held, next) => intervals.put(key, held, next),
        undoer: (key) => intervals.undoer(key),
        measure: (measure) => intervals.measure(measure),
        take: () => intervals.take(),
      };
    },
  });
  return {
    ...shared,
    ...slicedDeltas(definition.output),
    shape: {
      size,
      sizeIs: 'How often totals are issued',
      offset: grid.writtenOffset ?? grid.offset,
      timezone,
      resized: (length, alignment) => running(length, { ...alignment, ttl: grid.ttl }),
    },
    rows: 'stay',
    concernsFire: gridConcernsFire(grid, shared.timing),
    createState: (context) => new RunningState(grid, aggregator, new EntryMaker(definition, context), context),
    ...(!definition.output.top && {
      lastRow: { shelf: TOTALS, endOf: (bucket, key) => totalsKind(aggregator).unpack(bucket).get(key)?.end },
    }),
  };
}
