import type { Random } from '../support/random.ts';
import { drawWindow } from './draw-job.ts';
import type { Job } from './job.ts';
import type { Change, Scenario } from './scenario.ts';

/** How a release has one pipeline. */
export interface Deployed {
  job: Job;
  /** For each stage. */
  groups: number[];
  /** Of its process's logic. @default 'a' */
  edition?: string;
  isBroken: boolean;
  /** Which functions lack it. */
  lackedBy?: 'fire' | 'all';
}

export interface Release {
  pipelines: Deployed[];
  dropState: string[];
}

export const inFire = ({ pipelines }: Release) => pipelines.filter(({ lackedBy }) => !lackedBy);
export const inAggregate = ({ pipelines }: Release) => pipelines.filter(({ lackedBy }) => lackedBy !== 'all');

/** No job is drawn with this window. */
const OTHER_STAGE = { window: { size: 2500, slide: 2500, offset: 0 }, rule: undefined };

/** Every release so far. The first pipeline may be broken, and the last one bumped, left out or dropped. */
export class Releases {
  readonly all: Release[];
  /** The last pipeline with another last stage, if that is what its other version is. */
  readonly restaged: Job | undefined;
  readonly #random: Random;
  readonly #changes: Change[];
  /** The two versions of the last pipeline. */
  readonly #versions: Job[];

  constructor(random: Random, { jobs, changes, restages }: Scenario) {
    this.#random = random;
    this.#changes = changes;
    const last = jobs.at(-1);
    const [first, ...rest] = last.stages;
    const resized = first.window && random.chance(0.3) ? { ...first, window: drawWindow(random) } : first;
    if (restages)
      this.restaged = {
        ...last,
        original: last,
        stages: last.stages.with(-1, { ...last.stages.at(-1), ...OTHER_STAGE }),
      };
    this.#versions = [last, this.restaged ?? { ...last, version: 2, stages: [resized, ...rest] }];
    const pipelines = jobs.map((job) => ({
      job,
      groups: job.stages.map(() => random.pick([1, 1, 1, 1, 1, 1, 2, 3])),
      isBroken: job.ailment !== undefined && random.chance(0.7),
    }));
    this.all = [{ pipelines, dropState: [] }];
  }

  get current() {
    return this.all.at(-1);
  }

  /** The versions of a pipeline that have been deployed. */
  jobsNamed = (name: string) => [...new Set(this.historyOf(name).map(({ job }) => job))];

  historyOf = (name: string) => this.all.flatMap(({ pipelines }) => pipelines.filter(({ job }) => job.name === name));

  /** Makes one of the scenario's changes, if it has any. */
  change() {
    const random = this.#random;
    const { pipelines } = this.current;
    const [last, frail] = [pipelines.at(-1), pipelines.find(({ job }) => job.ailment)];
    const change = random.pick(this.#changes);
    if (change === 'regroup') {
      const regroup = (count: number) => (random.chance(0.6) ? random.int(1, 5) : count);
      this.#alterAll(({ groups }) => ({ groups: groups.map(regroup) }));
    } else if (change === 'edit') {
      this.#alterAll(() => ({ edition: String.fromCharCode('a'.charCodeAt(0) + this.all.length) }));
    } else if (change === 'break' && frail) this.#alter(frail, { isBroken: !frail.isBroken });
    else if (!change || this.current.dropState.length > 0) return;
    else if (change === 'bump') this.#alter(last, { job: this.#versions.find((job) => job !== last.job) });
    else if (change === 'omit')
      this.#alter(last, { lackedBy: last.lackedBy ? undefined : random.pick(['fire', 'all']) });
    else if (change === 'drop') this.all.push({ pipelines: pipelines.slice(0, -1), dropState: [last.job.name] });
  }

  /** Mends and brings back every pipeline, and then deploys its other version, so that each state can finish. */
  *restore() {
    const { pipelines } = this.current;
    if (pipelines.some(({ isBroken, lackedBy }) => isBroken || lackedBy)) {
      yield this.#alterAll(() => ({ isBroken: false, lackedBy: undefined }));
    }
    const last = this.current.pipelines.at(-1);
    const other = this.jobsNamed(last.job.name).find((job) => job !== last.job);
    if (other) yield this.#alter(last, { job: other });
  }

  #alterAll(changesOf: (deployed: Deployed) => Partial<Deployed>) {
    const pipelines = this.current.pipelines.map((each) => ({ ...each, ...changesOf(each) }));
    this.all.push({ ...this.current, pipelines });
  }

  #alter(deployed: Deployed, changes: Partial<Deployed>) {
    const pipelines = this.current.pipelines.map((each) => (each === deployed ? { ...each, ...changes } : each));
    this.all.push({ ...this.current, pipelines });
  }
}
