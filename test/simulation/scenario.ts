import type { Random } from '../support/random.ts';
import { drawAilment, drawJob } from './draw-job.ts';
import { hasState, isTimed, sourcesOf } from './job.ts';

export type Change = 'regroup' | 'bump' | 'omit' | 'break' | 'drop' | 'edit';

/** For each bound, values that a few dozen events reach. */
const SMALL_BOUNDS = {
  chunkBytes: [150, 600],
  inPlaceBytes: [0, 150, 400],
  commitValues: [2, 5],
  commitBytes: [1000],
  commitItems: [1],
  commitMillis: [2],
  passBytes: [1, 6000],
  roundBytes: [1, 3000],
  turnResults: [2, 7],
  turnBytes: [100],
  turnWindows: [1, 2],
  turnMillis: [1, 20],
  pageBytes: [30, 100],
  outboxMessages: [1, 3],
  bucketWeight: [200, 700],
  unsavedBytes: [1, 1500],
  owedBytes: [1, 1000],
};
/** These show only together, and only once state is saved. */
const STORAGE = ['inPlaceBytes', 'pageBytes', 'bucketWeight', 'unsavedBytes'];

export function drawScenario(random: Random) {
  const jobs = ['a', 'b', 'c', 'd']
    .slice(0, random.pick([2, 2, 2, 2, 2, 2, 3, 4]))
    .map((name) => drawJob(random, name));
  const hasLogic = jobs.some(({ stages }) => stages.at(-1).rule?.kind === 'process');
  const [, ...later] = jobs.at(-1).stages;
  const mayRestage = later.length > 0 && hasState(later.at(-1)) && !later.at(-1).other && random.chance(0.5);
  const odds = {
    regroup: 0.25,
    bump: mayRestage ? 0.6 : 0.12,
    omit: 0.12,
    break: 0.22,
    drop: 0.06,
    edit: hasLogic ? 0.4 : 0,
  };
  const changes = (Object.keys(odds) as Change[]).filter((change) => random.chance(odds[change]));
  const frail = changes.includes('break') && jobs.find(isTimed);
  if (frail) frail.ailment = drawAilment(random, frail);
  // Only a state that is halted has anything to lose in a month.
  const mayHalt = changes.includes('break') || changes.includes('omit');
  const isStoring = random.chance(0.3);
  const bounds = Object.entries(SMALL_BOUNDS)
    .filter(([name]) => random.chance(isStoring && STORAGE.includes(name) ? 0.8 : 0.12))
    .map(([name, values]) => [name, random.pick(values)]);
  const hasObjects = random.chance(0.5);
  return {
    jobs,
    changes,
    /** Whether a bump replaces only the last stage. */
    restages: mayRestage && changes.includes('bump'),
    bounds: { ...Object.fromEntries(bounds), hangMillis: Infinity, objectBytes: random.pick([1, 200, 600]) },
    hasObjects,
    /** Of the turmoil. Most faults need only a few events, and many short runs find more of them than a few long ones. */
    steps: random.pick([3, 4, 5, 6, 12]),
    shards: random.pick([1, 1, 2, 2, 2, 3]),
    keys: random.pick([3, 3, 3, 10, 10, 10, 10, 60]),
    /** How far ahead the clock of the fastest device is. */
    fastBy: random.pick([0, 0, 0, 2500, 2500, 70_000]),
    /** Stamps are multiples of this. Coarse ones fall on one another, on timers and on the ends of windows. */
    grain: random.pick([1, 100, 500]),
    /** How the second source sends, if any pipeline reads it. */
    second: jobs.some((job) => sourcesOf(job).length > 1)
      ? random.pick(['steady', 'steady', 'steady', 'behind', 'behind', 'sparse', 'sparse', 'idle'] as const)
      : 'idle',
    hasGroupQueue: random.chance(0.5),
    /** Lambda's limit on an invocation. */
    timeLimit: random.pick([4000, 8000, 25_000]),
    drag: random.pick([0, 0, 1]),
    /** The chance of a split or merge at each step. */
    reshardRate: random.pick([0, 0, 0.04, 0.3]),
    /** The share of calls that fail. */
    faultRate: random.pick([0, 0, 0.01, 0.05]),
    /** A silence, after which there is a second turmoil. */
    interlude: random.chance(0.25) ? random.pick(['minutes', mayHalt ? 'month' : 'minutes', 'month']) : undefined,
    looksForLeftovers: random.chance(0.1),
  };
}

export type Scenario = ReturnType<typeof drawScenario>;
