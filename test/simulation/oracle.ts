import { decodeRecord } from '../../functions/stream/record.ts';
import type { Counted } from '../oracles/rows.ts';
import { type Answer, answersOf } from '../oracles/stages.ts';
import type { Handovers } from './handovers.ts';
import { isTimed, type Job, originalOf, sourcesOf } from './job.ts';
import type { Shards } from './shards.ts';
import { afterArrival, inherited, raised, type Standing, unstarted } from './standing.ts';
import { verdictOn } from './verdict.ts';

/** A shard after some commit. */
interface Moment {
  clock: number;
  standings: Map<Job, Standing>;
}

interface Reader extends Moment {
  /** The index of the next record, and how many of its events have been read. */
  record: number;
  event: number;
  isRetry: boolean;
  /** Producers' records. */
  seen: Set<string>;
  /** By id, the pipelines that have rejected every copy so far. */
  owed: Map<string, string[]>;
  /** By the number of commits made. */
  history: Moment[];
}

const windowsOf = ({ name, stages, time }: Job) => JSON.stringify([name, { ...stages[0].window, ttl: 0 }, time]);

/** What a tick tells a state, if anything. */
export function tickFor(targets: [name: string, target: number][], stateId: string) {
  const [, target] = targets.find(([name]) => name === stateId) ?? [];
  const passOver = targets.flatMap(([name]) => (name.startsWith(`${stateId} `) ? name.split(' ')[1] : []));
  return target === undefined ? undefined : { target, passOver };
}

/**
 * Reads the shards' records one event at a time. All that it takes from the product is how far each commit reached, and
 * which release made it. The targets of ticks are checked as they are sent: see closing.ts.
 */
export class Oracle {
  /** The number of every event that has been read. */
  readonly met = new Set<number>();
  /** By pipeline, for one whose last stage may be replaced. */
  readonly handovers = new Map<string, Handovers>();
  readonly #shards: Shards;
  readonly #idOf: (job: Job) => string;
  readonly #readers = new Map<string, Reader>();
  readonly #counted = new Map<Job, Counted[]>();
  readonly #answers = new Map<Job, Answer[]>();
  readonly #outcomes = new Map<string, Record<string, string[]>>();

  constructor(shards: Shards, idOf: (job: Job) => string) {
    this.#shards = shards;
    this.#idOf = idOf;
  }

  /** For each stage, what it gives if no further event comes. */
  answersOf(job: Job) {
    if (!this.#answers.has(job) || this.handovers.has(job.name)) this.#answers.set(job, this.answersAt(job, Infinity));
    return this.#answers.get(job);
  }

  /** The same, from the rows that this watermark lets each stage pass on. */
  answersAt(job: Job, watermark: number) {
    const handovers = this.handovers.get(job.name);
    const takes = (row) => !handovers || handovers.takerOf(row) === job;
    return answersOf(this.#counted.get(originalOf(job)) ?? [], job.stages, { watermark, takes });
  }

  entriesOf = (job: Job) => this.answersOf(job).at(-1).entries;

  skippedBy = (job: Job) => this.answersOf(job).reduce((sum, { skipped }) => sum + skipped, 0);

  /** The texts of a pipeline's events, by what became of them. */
  outcomesOf(name: string) {
    if (!this.#outcomes.has(name))
      this.#outcomes.set(name, { counted: [], filtered: [], duplicate: [], late: [], rejected: [] });
    return this.#outcomes.get(name);
  }

  /** A shard that has no commits stands where its parents do. */
  standingOf(job: Job, shard: string): Standing {
    const reader = this.#readers.get(shard);
    if (reader) return reader.standings.get(originalOf(job)) ?? unstarted(job);
    const parents = this.#shards.named(shard).parents.map((parent) => this.standingOf(job, parent));
    return parents.length === 0 ? unstarted(job) : inherited(parents);
  }

  /** Where a job stood on a shard after commit number `from`, and after each later one. */
  momentsOf(job: Job, shard: string, from: number) {
    const history = this.#readers.get(shard)?.history ?? [{ clock: -Infinity, standings: new Map() }];
    return history
      .slice(from)
      .map(({ clock, standings }) => ({ clock, ...(standings.get(originalOf(job)) ?? unstarted(job)) }));
  }

  /** Reads on through the record `sequence`, and then through `taken` events of the next. */
  commit(shard: string, deployed: Job[], sequence = '', taken = 0) {
    const jobs = deployed.map(originalOf);
    const reader = this.#readers.get(shard) ?? this.#start(shard);
    for (const job of jobs.filter(isTimed)) {
      // What another version has closed, this one must leave alone.
      const closed = [...reader.standings].filter(
        ([other]) => other.name === job.name && windowsOf(other) === windowsOf(job),
      );
      const own = reader.standings.get(job) ?? unstarted(job);
      reader.standings.set(job, raised(own, Math.max(...closed.map(([, { watermark }]) => watermark))));
    }
    const { records } = this.#shards.named(shard);
    for (; records[reader.record]?.sequence <= sequence; reader.record++, reader.event = 0) {
      this.#read(reader, shard, jobs, records[reader.record], Infinity);
    }
    if (taken > 0) this.#read(reader, shard, jobs, records[reader.record], taken);
    reader.history.push({ clock: reader.clock, standings: new Map(reader.standings) });
  }

  #start(shard: string) {
    const parents = this.#shards.named(shard).parents.map((parent) => this.#readers.get(parent));
    const jobs = parents.flatMap(({ standings }) => [...standings.keys()]);
    const reader = {
      clock: Math.max(...parents.map(({ clock }) => clock)),
      standings: new Map(jobs.map((job) => [job, this.standingOf(job, shard)])),
      record: 0,
      event: 0,
      isRetry: false,
      seen: new Set(parents.flatMap(({ seen }) => [...seen])),
      owed: new Map(parents.flatMap(({ owed }) => [...owed])),
      history: [{ clock: -Infinity, standings: new Map() }],
    };
    this.#readers.set(shard, reader);
    return reader;
  }

  #read(reader: Reader, shard: string, deployed: Job[], { data, arrival }, until: number) {
    const record = decodeRecord(data);
    const clock = Math.max(reader.clock, arrival);
    reader.clock = clock;
    for (const job of deployed.filter(isTimed)) {
      const tick = tickFor(record.targets ?? [], this.#idOf(job));
      reader.standings.set(job, afterArrival(reader.standings.get(job), job, clock, tick));
    }
    if (record.kind === 'tick') return;
    const jobs = deployed.filter((job) => sourcesOf(job).includes(record.source));
    const name = `${record.producer} ${record.shard} ${record.counter}`;
    if (reader.event === 0) reader.isRetry = reader.seen.has(name);
    reader.seen.add(name);
    for (; reader.event < Math.min(until, record.texts.count); reader.event++) {
      const text = record.texts.at(reader.event);
      const [, number, , id] = text.split(' ');
      if (id && record.shard !== shard) continue;
      if (!reader.isRetry) this.met.add(Number(number));
      const owed = reader.isRetry ? [] : reader.owed.get(id);
      const outcomes = jobs.map((job) =>
        !owed || owed.includes(job.name) ? this.#give(job, text, record.source, reader) : 'duplicate',
      );
      for (const [at, outcome] of outcomes.entries()) this.outcomesOf(jobs[at].name)[outcome].push(text);
      const rejecting = jobs.filter((_, at) => outcomes[at] === 'rejected').map((job) => job.name);
      if (id && !owed && rejecting.length < jobs.length) reader.owed.set(id, rejecting);
    }
  }

  #give(job: Job, text: string, source: string, { clock, standings }: Reader) {
    const { outcome, values, standing } = verdictOn(text, source, clock, job, standings.get(job) ?? unstarted(job));
    if (isTimed(job)) standings.set(job, standing);
    if (values.length > 0) this.#answers.delete(job);
    this.#counted.set(job, [...(this.#counted.get(job) ?? []), ...values]);
    return outcome;
  }
}
