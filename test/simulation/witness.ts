import { equal, ok } from 'node:assert/strict';
import { stagesOf } from '../../functions/engine/definition.ts';
import { stateIdOf } from '../../functions/engine/identity.ts';
import { decode } from '../../functions/state/codec.ts';
import { unitsOf } from '../../functions/state/unit.ts';
import { decodeRecord } from '../../functions/stream/record.ts';
import { NO_EDITION } from '../oracles/moments.ts';
import { textOf } from '../oracles/rows.ts';
import { Closing } from './closing.ts';
import { Handovers } from './handovers.ts';
import { isTimed, type Job } from './job.ts';
import type { Instance } from './lambda.ts';
import { Oracle, tickFor } from './oracle.ts';
import { pipelineFor } from './pipelines.ts';
import { inAggregate, inFire, type Releases } from './releases.ts';
import type { World } from './world.ts';

/** A row as the oracle has it, which does not know what edition of a process made it. */
export function withMillis(row) {
  const { trail } = row.value ?? {};
  const value = trail ? { ...row.value, trail: NO_EDITION.repeat(trail.length) } : row.value;
  return { ...row, start: Date.parse(row.start), end: Date.parse(row.end), value, trail };
}

/** Watches all that takes effect in the world, keeps the oracle abreast, and checks what can be checked at once. */
export class Witness {
  readonly oracle: Oracle;
  readonly closing: Closing;
  /** By pipeline and sink, and then by id: each row, and when it was first queued. */
  readonly #sent = new Map<string, Map<string, { at: number; text: string }>>();
  /** By pipeline, how often an invocation failed or was killed when it may have held a claim. */
  readonly mishaps = new Map<string, number>();
  /** By pipeline, the turns that were taken between a death and the end of its round. */
  readonly suspectTurns = new Map<string, number>();
  /** How often the metric of problems has been given. */
  alarms = 0;
  readonly #world: World;
  readonly #releases: Releases;
  readonly #ids = new Map<Job, string[]>();
  #ledger: Uint8Array | undefined;
  /** What the ledger was as each invocation started, and the pipeline whose cursor it last wrote. */
  readonly #invocations = new Map<Instance, { ledger?: Uint8Array; pipeline?: string; mishaps: number }>();

  constructor(world: World, releases: Releases) {
    this.#world = world;
    this.#releases = releases;
    this.oracle = new Oracle(world.kinesis, (job) => this.stateIdsOf(job)[0]);
    if (releases.restaged) this.oracle.handovers.set(releases.restaged.name, new Handovers());
    this.closing = new Closing(this.oracle, world.kinesis);
    world.on('invocation', (instance) => this.#invocations.set(instance, { ledger: this.#ledger, mishaps: 0 }));
    world.on('mishap', (instance) => this.#onMishap(instance));
    world.on('alarm', () => this.alarms++);
    world.on('put', (item, instance) => this.#onPut(item, instance));
    world.on('record', ({ records }, instance) => instance.release && this.#onTick(records.at(-1), instance));
    world.on('delivery', ({ body }) => this.#onDelivery(JSON.parse(body)));
  }

  /** For each stage. */
  readonly stateIdsOf = (job: Job) => {
    if (!this.#ids.has(job)) {
      const { definition } = pipelineFor(this.#releases.historyOf(job.name).find((each) => each.job === job));
      this.#ids.set(job, stagesOf(definition).map(stateIdOf));
    }
    return this.#ids.get(job);
  };

  sentTo = (pipeline: string, sink: string) => [...(this.#sent.get(`${pipeline} ${sink}`)?.values() ?? [])];

  /** Guarantees 4 and 5, for a row that has just been seen. */
  checkIssued(row) {
    const jobs = this.#releases.jobsNamed(row.pipeline);
    const closed = Math.max(...jobs.map((job) => (isTimed(job) ? this.closing.closedThrough(job) : Infinity)));
    ok(row.end <= closed, `${row.pipeline} issued ${textOf(row)}, though the shards had only reached ${closed}`);
  }

  #onPut(item, instance: Instance) {
    const { pk, data } = item;
    const [kind, name] = pk.split(/[#@]/);
    if (kind === 'cursor') this.#ledger = data;
    else if (kind === 'log' && name.startsWith('shardId')) this.#onCommit(name, decode(data).head, instance);
    else if (kind === 'cursors') {
      const invocation = this.#invocations.get(instance);
      invocation.pipeline = name;
      const cursor = decode(data);
      if (cursor.deaths > 0 && cursor.claim !== undefined)
        this.suspectTurns.set(name, (this.suspectTurns.get(name) ?? 0) + 1);
      // A put that acts and then fails is told of after its failure.
      if (invocation.mishaps > 0) this.#onMishap(instance);
      invocation.mishaps = 0;
      if (this.oracle.handovers.has(name)) this.#noteHandover(name, item, cursor, instance);
    }
  }

  #noteHandover(name: string, { pk, sk }, cursor, { release }: Instance) {
    const job = inFire(release).find((each) => each.job.name === name)?.job;
    const stateId = job && this.stateIdsOf(job).at(-2);
    if (pk !== `cursors#${stateId}`) return;
    const unit = unitsOf(stateId, decode(this.#ledger).accounts.get(stateId).grouping).find((each) => each.name === sk);
    if (unit) this.oracle.handovers.get(name).note(job, unit.range, cursor);
  }

  #onMishap(instance: Instance) {
    const invocation = this.#invocations.get(instance);
    if (!invocation) return;
    invocation.mishaps++;
    this.mishaps.set(invocation.pipeline, (this.mishaps.get(invocation.pipeline) ?? 0) + 1);
  }

  #onCommit(shard: string, { sequence, unfinished, progress }, { release }: Instance) {
    const jobs = inAggregate(release).map(({ job }) => job);
    this.oracle.commit(shard, jobs, sequence, unfinished?.taken);
    for (const job of jobs.filter(isTimed)) {
      const { watermark } = progress.get(this.stateIdsOf(job)[0]);
      equal(watermark, this.oracle.standingOf(job, shard).watermark, `the watermark of ${job.name} on ${shard}`);
    }
  }

  #onTick({ data }, instance: Instance) {
    const { ledger } = this.#invocations.get(instance);
    const { targets } = decodeRecord(data);
    const known = ledger && targets.length > 0 ? decode(ledger).shards : undefined;
    const knownTo = (shard: string) => known?.get(shard)?.n ?? 0;
    for (const { job } of inFire(instance.release)) {
      const tick = tickFor(targets, this.stateIdsOf(job)[0]);
      if (!tick) continue;
      const excess = tick.target - this.closing.furthestTarget(job, knownTo);
      ok(excess <= 0, `a tick moves ${job.name} to ${tick.target}, which is ${excess} ms too far`);
      for (const source of tick.passOver) {
        ok(this.closing.mayPassOver(job, source, knownTo), `${job.name} passes over ${source}, which is not idle`);
      }
    }
  }

  #onDelivery({ pipeline, sink, rows }) {
    // A state that is dropped while an older release still runs it starts again from nothing.
    if (this.#releases.current.dropState.includes(pipeline)) return;
    const sent = this.#sent.get(`${pipeline} ${sink}`) ?? new Map();
    this.#sent.set(`${pipeline} ${sink}`, sent);
    for (const row of rows.map(withMillis)) {
      this.checkIssued(row);
      const text = textOf(row);
      if (!sent.has(row.id)) sent.set(row.id, { ...row, text, at: this.#world.timeline.now });
      const [now, first] = [{ text, trail: row.trail }, sent.get(row.id)].map((each) => each.text + (each.trail ?? ''));
      equal(now, first, `${pipeline} sent two rows under one id: ${now}, ${first}`);
    }
  }
}
