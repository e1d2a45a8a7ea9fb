import { isKeyed, type WindowedDefinition } from '../../definition.ts';
import { SECOND } from '../../time/duration.ts';
import { firstEndAfter, type Grid } from '../../time/grid.ts';
import { NEVER, type Progress } from '../../time/progress.ts';
import type { Timing } from '../../time/timing.ts';
import type { Operator } from '../operator.ts';
import { hadEvents, type Timed, timed } from '../timed.ts';
import type { Assigner } from './assigner.ts';
import { windowCollector } from './collector.ts';
import type { Slice } from './slices.ts';

/** What one kind of window adds to the parts that all share. */
export interface WindowParts<Delta> {
  /** The window, in words. */
  readonly words: string;
  /** The window's own share of the operator's traits. */
  readonly traits: readonly unknown[];
  /** The clock to go by, unless the options or the source decide. */
  readonly prefers: Timing['time'];
  readonly awaitsEnd?: boolean;
  createAssigner(progress: Progress): Assigner<Delta>;
}

type Shared<Delta> = Timed<Delta> & Pick<Operator, 'kind' | 'traits' | 'runsUsersCode' | 'hasRowsByKey'>;

/** The parts of an operator that every window has in common. */
export function windowed<Delta>(
  definition: WindowedDefinition,
  earlier: Operator | undefined,
  parts: WindowParts<Delta>,
): Shared<Delta> {
  const { window, aggregator, resultSteps, top } = definition.output;
  const { words, prefers, awaitsEnd = false } = parts;
  const shared = timed<Delta>(definition, earlier, {
    ...{ words, prefers, awaitsEnd, verb: 'window', mayRevise: true },
    windows: Object.entries(window).flatMap(([name, value]) =>
      name === 'ttl' || name === 'writtenOffset' ? [] : value,
    ),
    createCollector: (setting) =>
      windowCollector(aggregator, parts.createAssigner(setting.progress), !awaitsEnd, setting),
  });
  return {
    ...shared,
    kind: window.kind,
    traits: [window.kind, ...parts.traits, shared.timing.time, aggregator.signature, isKeyed(definition)],
    runsUsersCode: Boolean(aggregator.fallible || resultSteps.length > 0 || top?.by || definition.passesOn),
    hasRowsByKey: isKeyed(definition) && !top,
  };
}

/** For windows that end on a grid, fire's wake-up covers all but these cases. */
export const gridConcernsFire =
  (grid: Grid, timing: Timing): Operator<Slice[]>['concernsFire'] =>
  (slices, before, after) => {
    const wasOpen = before.openUntil > before.watermark;
    if (!wasOpen) return hadEvents(slices, before, after);
    const passedAnEnd = before.watermark === NEVER || firstEndAfter(grid, before.watermark) <= after.watermark;
    const hadStragglers = slices?.some((slice) => slice.revises !== NEVER) ?? false;
    // When event time outruns the clock, as when history is sent, the wake-up is set too late.
    const gain = after.latest - before.latest - (after.activeAt - before.activeAt);
    return passedAnEnd || hadStragglers || (timing.time === 'event' && gain > SECOND);
  };
