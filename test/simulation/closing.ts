/** When a row may be issued, and by when it must, worked out from the oracle's own reading of the shards. */
import { leadOf } from '../oracles/stages.ts';
import { type Job, sourcesOf } from './job.ts';
import type { Oracle } from './oracle.ts';
import type { Shards } from './shards.ts';
import { isIdle, lagOf } from './standing.ts';

const most = (all, field: string) => Math.max(...all.map((each) => each[field]));

/** By shard, the number of the last commit that the sender of a tick is sure to have known. */
type KnownTo = (shard: string) => number;

export class Closing {
  readonly #oracle: Oracle;
  readonly #shards: Shards;

  constructor(oracle: Oracle, shards: Shards) {
    this.#oracle = oracle;
    this.#shards = shards;
  }

  watermarkOf = (job: Job) => Math.min(...this.#standings(job).map(({ watermark }) => watermark));

  /** No row that ends after this may have been issued. */
  closedThrough = (job: Job) => this.watermarkOf(job) + leadOf(job.stages);

  /** When a row is due, if no further event comes. */
  dueAt(job: Job, end: number) {
    if (job.time === 'arrival') return end;
    const heard = this.#standings(job)
      .flatMap(({ fronts }) => fronts)
      .filter(({ latest }) => latest > -Infinity);
    const lastEventAt = most(heard, 'activeAt');
    return Math.max(end, lastEventAt + end - most(heard, 'latest')) + lagOf(job);
  }

  /** The furthest that a tick may move an idle shard, or an idle source on it. */
  furthestTarget(job: Job, knownTo: KnownTo) {
    const fronts = sourcesOf(job).flatMap((source) => this.#momentsOf(job, source, knownTo));
    const leading = most(fronts.flat(), 'watermark');
    const active = fronts.filter((moments) => !moments.some(({ wasIdle }) => wasIdle));
    if (active.length > 0) return Math.min(...active.map((moments) => most(moments, 'watermark')));

    const idle = fronts.map((moments) => moments.filter(({ wasIdle }) => wasIdle));
    const lastEventOf = ({ latest, activeAt }) => (latest === -Infinity ? -Infinity : activeAt);
    const lastEventAt = Math.max(...idle.map((moments) => Math.min(...moments.map(lastEventOf))));
    const clock = Math.min(...idle.map((moments) => most(moments, 'clock')));
    const silence = lastEventAt === -Infinity ? Infinity : clock - lastEventAt;
    const byClock = Math.min(clock, most(fronts.flat(), 'latest') + silence) - lagOf(job);
    const horizons = this.#oracle
      .answersOf(job)
      .map(({ horizon }, at) => horizon - leadOf(job.stages.slice(0, at + 1)));
    return Math.max(leading, Math.min(Math.max(...horizons), byClock));
  }

  /** Only a source that has been idle on every shard may be. */
  mayPassOver = (job: Job, source: string, knownTo: KnownTo) =>
    this.#momentsOf(job, source, knownTo).every((moments) => moments.some(({ wasIdle }) => wasIdle));

  /**
   * For each open shard, all that the sender of a tick may have seen of a source there: any commit from number
   * `knownTo(shard)` on, and those of its ancestors if its list is old.
   */
  #momentsOf(job: Job, source: string, knownTo: KnownTo) {
    const at = sourcesOf(job).indexOf(source);
    const momentsOn = (id: string) => [
      ...this.#oracle
        .momentsOf(job, id, knownTo(id))
        .map(({ clock, fronts }) => ({ ...fronts[at], clock, wasIdle: isIdle(fronts[at], clock, job) })),
      ...this.#shards.named(id).parents.flatMap(momentsOn),
    ];
    return this.#shards.open().map(({ id }) => momentsOn(id));
  }

  #standings = (job: Job) => this.#shards.open().map(({ id }) => this.#oracle.standingOf(job, id));
}
