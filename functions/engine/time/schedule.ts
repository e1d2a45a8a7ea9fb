import { NEVER, type Progress, sourcesIn } from './progress.ts';
import type { Timing } from './timing.ts';

/** One pipeline on one shard, as of the shard's last commit. */
export interface ShardView extends Progress {
  readonly id: string;
  /** The latest arrival that the shard has committed. */
  readonly clock: number;
}

/** A shard, or one of several sources on it. Each is waited for, or found idle, by itself. */
type Front = ShardView & { readonly source?: string };

/** What must happen for a pipeline's oldest open window to close. */
export interface Plan {
  /** Shards to send a tick to, each with a target for its watermark or none. */
  readonly ticks: Map<string, number | undefined>;
  /** The sources that are idle on every shard while another is not. Ticks that have a target say so. */
  readonly passOver?: readonly string[];
  /** When to look again, if no commit comes first. */
  readonly wakeAt: number;
  /** The shard that holds the window open although it is due, and by how many milliseconds it is behind. */
  readonly holdUp?: { readonly shard: string; readonly source?: string | undefined; readonly behind: number };
}

const least = (values: number[]): number => Math.min(...values);
const most = (values: number[]): number => Math.max(...values);

const frontsOf = (shard: ShardView): Front[] =>
  shard.sources ? sourcesIn(shard).map(([source, own]) => ({ ...shard, ...own, source })) : [shard];

function byArrival(now: number, due: number, blockers: readonly ShardView[]): Plan {
  const [slowest] = blockers;
  if (now < due || !slowest) return { ticks: new Map(), wakeAt: due };
  const ticks = new Map(blockers.map(({ id }) => [id, undefined]));
  return { ticks, wakeAt: Infinity, holdUp: { shard: slowest.id, behind: now - due } };
}

/**
 * A shard is idle only once it has committed a record, in practice a tick, that arrived `idle` after its last event.
 * A shard that is behind cannot do that, so it is waited for.
 */
export function plan(now: number, timing: Timing, open: readonly [number, number], views: readonly ShardView[]): Plan {
  const [due, lastEnd] = open;
  const shards = views.flatMap(frontsOf);
  const blockers = shards.filter((shard) => shard.watermark < due).sort((a, b) => (a.watermark < b.watermark ? -1 : 1));
  if (timing.time === 'arrival') return byArrival(now, due + timing.lag, blockers);

  const leading = most(shards.map((shard) => shard.watermark));
  const lastEventAt = most(shards.map((shard) => (shard.latest === NEVER ? NEVER : shard.activeAt)));
  const markAtLastEvent = most(shards.map((shard) => shard.latest)) - timing.lag;
  // In silence, event time moves on with the clock. With no event to go by, there is nothing to wait for.
  const silentUntil = lastEventAt === NEVER ? NEVER : lastEventAt + due - markAtLastEvent;
  // A shard keeps its watermark `lag` behind its clock, so an earlier tick would do nothing.
  const dueByClock = due + timing.lag;
  const dueBySilence = Math.max(silentUntil, dueByClock);
  const dueAt = leading < due ? dueBySilence : dueByClock;
  if (blockers.length > 0 && now < dueAt) {
    // A shard counts `idle` from when it first sees the pipeline, which must not wait until a window is due.
    const unstarted = blockers.filter(({ activeAt }) => activeAt === NEVER);
    return { ticks: new Map(unstarted.map(({ id }) => [id, undefined])), wakeAt: dueAt };
  }

  const isIdle = (shard: ShardView): boolean => shard.activeAt !== NEVER && shard.clock - shard.activeAt >= timing.idle;
  const active = shards.filter((shard) => !isIdle(shard));
  const provenSilence = least(shards.map((shard) => shard.clock)) - dueBySilence;
  const target =
    active.length > 0
      ? least(active.map((shard) => shard.watermark))
      : Math.max(leading, Math.min(lastEnd, due + provenSilence));

  const ticks: Plan['ticks'] = new Map();
  let wakeAt = Infinity;
  for (const shard of shards) {
    if (!isIdle(shard)) {
      const idleAt = shard.activeAt + timing.idle;
      if (shard.watermark >= due) continue;
      if (now >= idleAt) ticks.set(shard.id, ticks.get(shard.id));
      else wakeAt = Math.min(wakeAt, idleAt);
    } else if (target >= due) {
      if (shard.watermark < due) ticks.set(shard.id, target);
    } else if (active.length === 0 && shard.clock < dueBySilence) ticks.set(shard.id, undefined);
  }
  const slowest = blockers.find((shard) => !isIdle(shard)) ?? blockers[0];
  if (!slowest) return { ticks, wakeAt };
  const isQuiet = (name: string): boolean => active.length > 0 && active.every(({ source = name }) => source !== name);
  const passOver = [...new Set(shards.flatMap(({ source }) => source ?? []))].filter(isQuiet);
  const behind = slowest.clock === NEVER ? 0 : Math.max(0, now - Math.max(slowest.clock, Math.min(now, dueBySilence)));
  const gap = slowest.watermark === NEVER || isIdle(slowest) ? 0 : leading - slowest.watermark;
  return {
    ticks,
    passOver,
    wakeAt,
    holdUp: { shard: slowest.id, source: slowest.source, behind: Math.max(behind, gap) },
  };
}
