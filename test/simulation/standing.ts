/** The rules of watermarks, for one job on one shard. */
import { isRevised, isSession, type Job, sourcesOf } from './job.ts';

/** How far one source has come. */
export interface Front {
  watermark: number;
  latest: number;
  activeAt: number;
  isPassedOver: boolean;
}

/** It is never changed, so that the history of a shard can hold it. */
export interface Standing {
  watermark: number;
  expired: number;
  /** How many values have been put in order. */
  serial: number;
  /** In the order of the job's sources. */
  fronts: Front[];
}

/** 1 if the first stage needs the values of a row's very end, so that one at the watermark is late. */
export const edgeOf = ({ stages }: Job) => (stages[0].rule || (isSession(stages[0]) && stages.length > 1) ? 1 : 0);

/** How far the watermark stays behind the newest event, or the clock. */
export const lagOf = (job: Job) =>
  edgeOf(job) + (job.time === 'arrival' ? 0 : job.outOfOrder + (isRevised(job) ? 0 : job.lateness));

const NO_FRONT = { watermark: -Infinity, latest: -Infinity, activeAt: -Infinity, isPassedOver: false };

export const unstarted = (job: Job): Standing => ({
  watermark: -Infinity,
  expired: -Infinity,
  serial: 0,
  fronts: sourcesOf(job).map(() => NO_FRONT),
});

export const isIdle = ({ activeAt }: Front, clock: number, job: Job) =>
  activeAt > -Infinity && clock - activeAt >= job.idle;

export function raised(standing: Standing, to: number, lateness = 0): Standing {
  if (to <= standing.watermark) return standing;
  return {
    ...standing,
    watermark: to,
    expired: Math.max(standing.expired, to - lateness),
    fronts: standing.fronts.map((front) => ({ ...front, watermark: Math.max(front.watermark, to) })),
  };
}

/** The slowest source that is waited for sets the watermark. If none is, all have just been moved. */
function withFronts(standing: Standing, fronts: Front[], job: Job) {
  const awaited = fronts.filter(({ isPassedOver }) => !isPassedOver);
  const slowest = Math.min(...(awaited.length > 0 ? awaited : fronts).map(({ watermark }) => watermark));
  return raised({ ...standing, fronts }, slowest, isRevised(job) ? job.lateness : 0);
}

/** A new shard promises no more than the slower of its parents did, and waits for every source. */
export function inherited(parents: Standing[]): Standing {
  const all = (each, field: string) => each.map((one) => one[field]);
  const sources = parents[0].fronts.map((_, at) => parents.map(({ fronts }) => fronts[at]));
  return {
    watermark: Math.min(...all(parents, 'watermark')),
    expired: Math.min(...all(parents, 'expired')),
    serial: Math.max(...all(parents, 'serial')),
    fronts: sources.map((fronts) => ({
      watermark: Math.min(...all(fronts, 'watermark')),
      latest: Math.max(...all(fronts, 'latest')),
      activeAt: Math.max(...all(fronts, 'activeAt')),
      isPassedOver: false,
    })),
  };
}

/** As a record arrives, which may be a tick that has a target for this job. */
export function afterArrival(
  standing: Standing,
  job: Job,
  clock: number,
  tick?: { target: number; passOver: string[] },
) {
  if (job.time === 'arrival') return raised(standing, clock - lagOf(job));
  const fronts = standing.fronts.map((front, at) => {
    if (front.activeAt === -Infinity) return { ...front, activeAt: clock };
    if (!tick || !isIdle(front, clock, job)) return front;
    const watermark = Math.max(front.watermark, Math.min(tick.target, clock - lagOf(job)));
    return { ...front, watermark, isPassedOver: tick.passOver.includes(sourcesOf(job)[at]) };
  });
  return tick ? withFronts(standing, fronts, job) : { ...standing, fronts };
}

/** After an event that was not rejected. One that neither counts nor is its source's newest shows nothing. */
export function afterEvent(standing: Standing, job: Job, { source, time, clock, isCounted }) {
  const at = sourcesOf(job).indexOf(source);
  const { watermark, latest } = standing.fronts[at];
  const reached = Math.min(time, clock);
  if (job.time === 'arrival' || (!isCounted && reached <= latest)) return standing;
  const front = {
    watermark: Math.max(watermark, reached - lagOf(job)),
    latest: Math.max(latest, reached),
    activeAt: clock,
    isPassedOver: false,
  };
  return withFronts(standing, standing.fronts.with(at, front), job);
}
