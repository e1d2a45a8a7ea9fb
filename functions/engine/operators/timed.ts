import { type Branch, branchesOf, type Definition, isKeyed, type Stateful } from '../definition.ts';
import { checkOptions, DefinitionError } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { type Duration, toMillis } from '../time/duration.ts';
import type { Progress } from '../time/progress.ts';
import { Timekeeper } from '../time/timekeeper.ts';
import { checkTimes, TIME_OPTIONS, type TimeOptions, type Timing, timingOf } from '../time/timing.ts';
import type { FoldOptions, Origin } from './fold.ts';
import type { Operator } from './operator.ts';
import { type Collector, TimedFold } from './timed-fold.ts';

export interface CollectorSetting extends FoldOptions {
  readonly progress: Progress;
  readonly timekeeper: Timekeeper;
  /** Whether the delta goes into a commit. */
  readonly isStored: boolean;
}

/** What one kind of operator adds to the parts that all with a watermark share. */
export interface TimedParts<Delta> {
  /** The builder's method, for errors. */
  readonly verb: string;
  /** What it does, in words. */
  readonly words: string;
  /** Its share of the operator's `windows`. */
  readonly windows: readonly unknown[];
  /** The clock to go by, unless the options or the sources decide. */
  readonly prefers: Timing['time'];
  readonly awaitsEnd: boolean;
  /** Whether a straggler can revise a row, and so `allowedLateness` is an option. */
  readonly mayRevise: boolean;
  /** @default the stage's own */
  readonly branches?: readonly Branch[];
  createCollector(setting: CollectorSetting): Collector<Delta>;
}

export type Timed<Delta> = Required<
  Pick<Operator<Delta>, 'description' | 'timing' | 'awaitsEnd' | 'windows' | 'groups' | 'createFold'>
>;

/**
 * Rows come in order, so a later stage has no use for time options. It is refused those that would seem to let more events
 * count than the first stage does, and all if it reads a source. `allowedLateness` is let through, to no effect.
 */
function sharedTiming(timing: Timing, options: TimeOptions, branches: readonly Branch[]): Timing {
  const stray = Object.entries(options).find(([name, value]) => {
    if (value === undefined || !TIME_OPTIONS.includes(name)) return false;
    if (name === 'time') return value !== timing.time;
    if (branches.length > 0) return true;
    const asked = toMillis(value as Duration, name);
    return name !== 'allowedLateness' && asked > timing[name as 'outOfOrder' | 'idle' | 'maxAhead'];
  });
  if (stray) throw new DefinitionError(`All stages go by the clock of the first: set ${stray[0]} there.`);
  checkTimes(branches, timing.time);
  return timing;
}

/** In a file and after a stage, the caller gives each value its time. */
function timingFor(origin: Origin, timing: Timing): Timing {
  return origin === 'shard'
    ? timing
    : { ...timing, time: 'event', lag: origin === 'file' ? timing.lagInFile : Infinity };
}

/** The parts that every operator with a watermark has in common. */
export function timed<Delta>(
  definition: Definition & { readonly output: Stateful },
  earlier: Operator | undefined,
  parts: TimedParts<Delta>,
): Timed<Delta> {
  const { verb, words, prefers, awaitsEnd, mayRevise, branches = branchesOf(definition) } = parts;
  const { options } = definition.output;
  const known = [...TIME_OPTIONS, 'groups'].filter((name) => mayRevise || name !== 'allowedLateness');
  checkOptions(`${verb} option`, options, known);
  const groups = options.groups ?? definition.groups ?? 1;
  if (!Number.isInteger(groups) || groups < 1 || groups > LIMITS.groups) {
    throw new DefinitionError(`groups is "${groups}": use a whole number from 1 to ${LIMITS.groups}.`);
  }
  const isFinal = !mayRevise || definition.passesOn === true;
  const timing = earlier?.timing
    ? sharedTiming(earlier.timing, options, branches)
    : timingOf(options, branches, { prefers, edge: awaitsEnd ? 1 : 0, isFinal });
  return {
    description: earlier ? `${earlier.description}, then ${words}` : `${words}, ${timing.time} time`,
    timing,
    awaitsEnd,
    groups: isKeyed(definition) ? groups : 1,
    windows: [...parts.windows, timing.time].join(' '),
    createFold(progress, origin, foldOptions) {
      const timekeeper = new Timekeeper(timingFor(origin, timing), progress, origin === 'shard');
      const isStored = origin === 'shard';
      return new TimedFold({
        ...foldOptions,
        branches: origin === 'rows' ? [definition] : branches,
        keepsTimes: timing.time === 'event',
        collector: parts.createCollector({ ...foldOptions, progress, timekeeper, isStored }),
        timekeeper,
      });
    },
  };
}

export const hadEvents = (delta: unknown, before: Progress, after: Progress): boolean =>
  delta !== undefined ||
  after.latest > before.latest ||
  (after.sources !== undefined && after.watermark > before.watermark);
