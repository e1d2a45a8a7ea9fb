import type { WindowedDefinition } from '../../definition.ts';
import type { Duration } from '../../time/duration.ts';
import { describeAlignment, formatLength, type Grid, readLength, traitsOf } from '../../time/grid.ts';
import type { Operator } from '../operator.ts';
import { EntryMaker } from '../windowed/entries.ts';
import { GridAssigner } from '../windowed/grid-assigner.ts';
import { gridConcernsFire, windowed } from '../windowed/operator.ts';
import { type Slice, slicedDeltas } from '../windowed/slices.ts';
import { FixedState } from './state.ts';
import { sliding } from './window.ts';

/** A slide that was not asked for never leaves gaps between the new windows. */
function keepsSlide(grid: Grid, length: Duration): boolean {
  const { amount, unit } = readLength(length, 'window');
  return grid.slide < Math.min(grid.size, amount) && (unit === 'month') === (grid.unit === 'month');
}

/** Tumbling and sliding windows. */
export function fixedOperator(
  definition: WindowedDefinition,
  grid: Grid,
  earlier: Operator | undefined,
): Operator<Slice[]> {
  const { unit, timezone } = grid;
  const [size, slide] = [formatLength(grid.size, unit), formatLength(grid.slide, unit)];
  const { aggregator } = definition.output;
  const words = size === slide ? `tumbling ${size}` : `${size} sliding by ${slide}`;
  const shared = windowed(definition, earlier, {
    words: words + describeAlignment(grid),
    traits: traitsOf(grid),
    prefers: 'event',
    createAssigner: (progress) => new GridAssigner(grid, aggregator, progress),
  });
  return {
    ...shared,
    ...slicedDeltas(definition.output),
    shape: {
      size,
      slide: slide === size ? undefined : slide,
      offset: grid.writtenOffset ?? grid.offset,
      timezone,
      resized: (length, alignment) => sliding(length, keepsSlide(grid, length) ? slide : length, alignment),
    },
    rows: 'expire',
    concernsFire: gridConcernsFire(grid, shared.timing),
    createState: (context) => new FixedState(grid, aggregator, new EntryMaker(definition, context), context),
  };
}
