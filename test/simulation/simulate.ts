import { equal } from 'node:assert/strict';
import { DAY, HOUR, MINUTE } from '../../functions/engine/time/duration.ts';
import { decode } from '../../functions/state/codec.ts';
import { seeded, withSeededBytes } from '../support/random.ts';
import { apiFor } from './api.ts';
import { calm } from './calm.ts';
import { checkLeftovers } from './check-leftovers.ts';
import { checkOpen } from './check-open.ts';
import { checkResults, checkSinks } from './check-rows.ts';
import { checkLists, checkProblems, checkSkipped, checkTally } from './check-status.ts';
import { Follower } from './follower.ts';
import { storesRows } from './job.ts';
import { inFire } from './releases.ts';
import { type Rig, setUp } from './rig.ts';

/** Events, faults and deployments. Gives whether anything went wrong or was deployed. */
async function turmoil({ random, scenario, world, timeline, lambda, releases, traffic }: Rig) {
  const before = releases.current;
  world.faultRate = scenario.faultRate;
  world.slowRate = random.pick([0, 0.005, 0.03]);
  lambda.killRate = random.pick([0, 0, 0.003, 0.02]);
  lambda.isRough = true;
  lambda.stall(random.chance(0.3) ? [random.pick(world.kinesis.open())] : []);
  for (let step = scenario.steps; step > 0; step--) {
    if (random.chance(scenario.reshardRate)) world.kinesis.reshard(random);
    if (random.chance(0.3)) lambda.retireOldReleases();
    if (random.chance(0.4)) releases.change();
    if (random.chance(0.8)) traffic.send().catch(timeline.fail);
    if (random.chance(0.1)) void lambda.sweep();
    await timeline.sleep(random.pick([0, 100, 400, 1000, 1000, 3000]));
  }
  return world.faultRate + lambda.killRate > 0 || releases.current !== before;
}

/** Silence, with only those of its sweeps that may have something to do. */
async function pause({ timeline, lambda }: Rig, ...stretches: number[]) {
  for (const millis of stretches) {
    await timeline.sleep(millis);
    await lambda.sweep();
    await timeline.idle();
  }
}

const isHeld = ({ memory, timeline }: Rig['world']) =>
  memory.items().some(({ pk, data }) => pk.startsWith('cursors#') && decode(data).heldUntil > timeline.now);

/** Lets fire do all that the commits allow, with no more to come, and looks at the open windows. */
async function lookInside(rig: Rig) {
  const { random, world, timeline, lambda, releases, traffic, witness } = rig;
  const healthy = inFire(releases.current).filter(({ job, isBroken }) => storesRows(job) && !isBroken);
  // A death would leave the others' timers to the sweep.
  if (releases.current.pipelines.some(({ isBroken }) => isBroken)) return;
  for (let looks = 2; looks > 0; looks--) {
    await Promise.all([traffic.send(), traffic.send()]);
    await timeline.sleep(random.int(100, 2000));
    lambda.stall(world.shards);
    for (let sweeps = 1 + Math.max(...healthy.map(({ job }) => job.stages.length), 1); sweeps > 0; sweeps--) {
      do await timeline.sleep(100);
      while (lambda.running > 0);
      // An invocation that has run out of time holds its round a little longer, and a sweep leaves that alone.
      if (sweeps === 1 && isHeld(world)) sweeps++;
      if (sweeps > 1) await lambda.sweep({ isCold: true });
    }
    for (const { job } of healthy) {
      const { isKeyed, top } = job.stages.at(-1);
      await checkOpen(rig.api(), job, isKeyed && !top && random.chance(0.3) ? traffic.key() : undefined, witness);
    }
    lambda.stall([]);
  }
}

/** Event time is not told of the silence, so stragglers meet saved state. */
async function interlude(rig: Rig) {
  const { random, scenario, world, timeline, traffic } = rig;
  const isMonth = scenario.interlude === 'month';
  await pause(rig, 6 * MINUTE, ...(isMonth ? [2 * HOUR, DAY] : []));
  if (isMonth) await timeline.sleep(30 * DAY);
  await world.expireItems();
  if (random.chance(0.5)) world.kinesis.expire();
  if (random.chance(0.4)) await lookInside(rig);
  await traffic.sendOld();
}

async function saveAndCheckLeftovers(rig: Rig) {
  const { world, timeline, releases, traffic, witness } = rig;
  await timeline.sleep(16 * MINUTE);
  const jobs = releases.current.pipelines.map(({ job }) => job);
  const before = new Map(jobs.map((job) => [job, witness.oracle.answersOf(job)]));
  await traffic.sendPrompt();
  await calm(rig, false);
  await pause(rig, 6 * MINUTE, MINUTE);
  // A later stage saves only if a row has reached it.
  const hasSaved = (job, at: number) =>
    at === 0 || witness.oracle.answersOf(job)[at].values > before.get(job)[at].values;
  const saved = jobs.flatMap((job) => witness.stateIdsOf(job).filter((_, at) => hasSaved(job, at)));
  const dropped = releases.current.dropState.flatMap(releases.jobsNamed).flatMap(witness.stateIdsOf);
  await checkLeftovers(world.memory, saved, dropped);
}

/** The follower is told of each row that is stored, since that is when it could see too much. */
function follow({ random, scenario, world, timeline, releases, witness }: Rig) {
  const job = random.pick(scenario.jobs);
  // Rows that are owed come when they are repaid, and those of a version that is rolled back to when it is.
  const isOrderly =
    (job.ailment?.stage !== job.stages.length - 1 || job.stages.at(-1).top) &&
    (job !== scenario.jobs.at(-1) || !scenario.changes.some((each) => /bump|drop/.test(each)));
  if (!storesRows(job) || !isOrderly || random.chance(0.5)) return undefined;
  const follower = new Follower(job, apiFor(releases.current, world.servicesFor({})), witness);
  world.on('put', ({ pk }) => {
    const isRow = pk === `rows#${job.name}` || pk === `pools#${job.name}`;
    if (isRow && random.chance(0.5)) follower.read(random.pick([3, 100, 100])).catch(timeline.fail);
  });
  return follower;
}

async function checkAll(rig: Rig, hasLists: boolean) {
  const { random, releases, witness, traffic } = rig;
  const api = rig.api();
  const status = await api.get('/status');
  checkProblems(status, releases, witness);
  equal(witness.oracle.met.size, traffic.sent, 'every event that was sent has been read');
  for (const { job } of releases.current.pipelines) {
    const { name } = job;
    const jobs = releases.jobsNamed(name);
    await checkResults(api, jobs, witness, random);
    checkSinks(jobs, witness);
    checkTally(name, status.pipelines[name], witness);
    checkSkipped(job, status.pipelines[name], witness);
    // A commit that loses its race has listed its events by then, and another release may judge them otherwise.
    const isConstant = jobs.length === 1 && releases.historyOf(name).every(({ lackedBy }) => lackedBy !== 'all');
    if (hasLists && isConstant) await checkLists(api, name, witness, random.pick([3, 1000]));
  }
}

async function play(rig: Rig) {
  const { scenario, releases } = rig;
  const follower = follow(rig);
  await calm(rig, await turmoil(rig));
  if (scenario.interlude) {
    await interlude(rig);
    await calm(rig, await turmoil(rig));
  }
  for (const _ of releases.restore()) await calm(rig, true);
  if (releases.current.dropState.length > 0 || scenario.looksForLeftovers) await saveAndCheckLeftovers(rig);
  await follower?.check();
  await checkAll(rig, scenario.interlude !== 'month');
}

/** Runs the real producer and handlers through faults and deployments, and throws unless they agree with the oracle. */
export function simulate(seed: number) {
  return withSeededBytes(seed, () => {
    const rig = setUp(seeded(seed));
    return rig.timeline.run(() => play(rig));
  });
}
