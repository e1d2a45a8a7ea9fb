/** What becomes of one event in one job. */
import { type Counted, endsHolding } from '../oracles/rows.ts';
import { isJoin, isRevised, isTimed, type Job, type Stage } from './job.ts';
import { afterEvent, edgeOf, type Standing } from './standing.ts';
import { isOnLeft, isOnRight } from './users-code.ts';

const MAX_AHEAD = 300_000;

interface Verdict {
  outcome: 'counted' | 'filtered' | 'late' | 'rejected';
  values: Counted[];
  /** Where the job stands after it. */
  standing: Standing;
}

function placeOf(time: number, job: Job, { window, rule }: Stage, { watermark, expired }: Standing) {
  if (rule) return time < watermark + edgeOf(job) ? 'late' : 'counted';
  if (!window || 'every' in window) return 'counted';
  const lastEnd = 'gap' in window ? time + (isRevised(job) ? window.gap : 0) : endsHolding(window, time)[0];
  return lastEnd === undefined ? 'filtered' : lastEnd <= expired ? 'late' : 'counted';
}

/** For each value that an event gives, whether it is on the right. */
function sidesOf(value: number, source: string, stage: Stage) {
  if (stage.other === 'main') return [false, true].filter((isRight) => (isRight ? isOnRight : isOnLeft)(value));
  return [isJoin(stage) && source === 'second'];
}

export function verdictOn(text: string, source: string, clock: number, job: Job, before: Standing): Verdict {
  const [key, number, stamp] = text.split(' ');
  const value = Number(number);
  const time = isTimed(job) && job.time === 'arrival' ? clock : Number(stamp);
  if (key === 'malformed' || (key === 'throws' && job.isPicky) || (isTimed(job) && time > clock + MAX_AHEAD)) {
    return { outcome: 'rejected', values: [], standing: before };
  }
  const at = source === 'main' ? 0 : job.stages.findIndex(({ other }) => other === source);
  const stage = job.stages[at];
  const outcome = key === 'unwanted' ? 'filtered' : placeOf(time, job, stage, before);
  const { watermark, expired } = before;
  const isOrdered = stage.rule || (stage.window && stage.aggregate === 'last');
  let { serial } = before;
  const values = (key === 'unwanted' ? [] : sidesOf(value, source, stage)).map((isRight) => ({
    ...{ key, value, time, watermark, expired, isRight },
    stage: at,
    arrival: clock,
    serial: isOrdered ? ++serial : undefined,
  }));
  const isCounted = outcome === 'counted';
  const standing = afterEvent({ ...before, serial }, job, { source, time, clock, isCounted });
  return { outcome, values: isCounted ? values : [], standing };
}
