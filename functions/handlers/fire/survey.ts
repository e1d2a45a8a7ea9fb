import type { Definition } from '../../engine/definition.ts';
import { stateIdOf } from '../../engine/identity.ts';
import { operatorOf } from '../../engine/operators/index.ts';
import { stepBetween } from '../../engine/stages.ts';
import { NEVER } from '../../engine/time/progress.ts';
import { MissingBlobError } from '../../state/blobs.ts';
import { type Held, readCursors } from '../../state/cursor.ts';
import {
  type Account,
  emptyAccount,
  type Ledger,
  type PipelineNotes,
  readLedger,
  writeLedger,
} from '../../state/ledger.ts';
import { withProblems } from '../../state/problems.ts';
import { publishedOf } from '../../state/standing.ts';
import { pipelineOf } from '../../state/unit.ts';
import { mapConcurrently } from '../../stream/concurrency.ts';
import type { Shard } from '../../stream/stream.ts';
import { boundsOf } from '../bounds.ts';
import type { Dependencies } from '../dependencies.ts';
import { withoutSaved, withScan } from './accounts.ts';
import type { Deployment } from './deployment.ts';
import { type Fed, scanFeeds } from './feeds.ts';
import { isHalted } from './needs.ts';
import { park } from './parking.ts';
import { clearPast, handOver, planRegrouping } from './regroup.ts';
import type { ReplicaNeeds } from './replica.ts';
import { type Scan, scan } from './scan.ts';
import { readUpgraded } from './upgrade.ts';

export type SurveyNeeds = ReplicaNeeds & Pick<Dependencies, 'stream' | 'telemetry'>;

/** The ledger brought up to date, and every unit's cursor. */
export interface Survey {
  readonly ledger: Ledger;
  readonly listed: readonly Shard[];
  /** By state id. A state whose cursors have just been replaced has none here. */
  readonly units: Map<string, Held[]>;
  /** Whether another survey would have more to do at once. */
  readonly hasMore: boolean;
}

interface Reckoning {
  readonly account: Account;
  readonly units: Held[];
  readonly problems: readonly string[];
  readonly hasMore: boolean;
}

class Surveyor {
  readonly #from: Ledger;
  readonly #scanned: Scan;
  /** By state id, for each that the ledger has. */
  readonly #fed: ReadonlyMap<string, Fed>;
  readonly #deployment: Deployment;
  readonly #needs: SurveyNeeds;
  readonly #reckonings = new Map<string, Promise<Reckoning>>();

  constructor(from: Ledger, scanned: Scan, fed: ReadonlyMap<string, Fed>, deployment: Deployment, needs: SurveyNeeds) {
    this.#fed = fed;
    this.#from = from;
    this.#scanned = scanned;
    this.#deployment = deployment;
    this.#needs = needs;
  }

  reckon(stateId: string): Promise<Reckoning> {
    const reckoning = this.#reckonings.get(stateId) ?? this.#reckon(stateId);
    this.#reckonings.set(stateId, reckoning);
    return reckoning;
  }

  /** The cursors were read before their feeds, so all that they count as published has been found. */
  async #allowedBy(earlier: Definition, later: Definition): Promise<number> {
    const { account, units } = await this.reckon(stateIdOf(earlier));
    return units.length === 0
      ? NEVER
      : publishedOf(account, units) + stepBetween(operatorOf(earlier), operatorOf(later));
  }

  async #reckon(stateId: string): Promise<Reckoning> {
    const { table, clock } = this.#needs;
    const version = this.#from.version + 1;
    const { account: before = emptyAccount(), units = [], problems: lost = [] } = this.#fed.get(stateId) ?? {};
    const definition = this.#deployment.definitions.get(stateId);
    const groups = this.#deployment.drops(stateId) ? 0 : definition && operatorOf(definition).groups;
    const regrouped = (account: Account, units: Held[]): Account =>
      groups === undefined ? account : planRegrouping(account, units, groups, version);
    const allowed = definition?.earlier && (await this.#allowedBy(definition.earlier, definition));
    const scanned = (account: Account): Account =>
      withScan(account, stateId, { scanned: this.#scanned, version, now: clock.now(), allowed });

    if (!before.isUsed && !before.past) {
      const account = regrouped(before, []);
      return {
        account: scanned(account),
        units: await readCursors(table, stateId, account),
        problems: [],
        hasMore: false,
      };
    }
    if (before.past || before.next) {
      const moved = before.past
        ? await clearPast(stateId, before, this.#needs)
        : await handOver(before, units, this.#from.version, this.#needs);
      if (moved !== before) return { account: scanned(moved), units: [], problems: lost, hasMore: true };
    }
    const isAnyHalted =
      !this.#deployment.definitionOf(stateId, before) ||
      units.some(({ cursor }) => isHalted(cursor, boundsOf(this.#needs)));
    const current = scanned(await withoutSaved(before, units, table, clock.now()));
    const { account, problems, hasMore } = await park(stateId, current, isAnyHalted, this.#needs);
    const planned = regrouped(account, units);
    return {
      account: planned,
      units,
      problems: [...lost, ...problems],
      hasMore: hasMore || planned.next !== account.next,
    };
  }

  /** `problems` are by state id. */
  notes(problems: ReadonlyMap<string, readonly string[]>): { notes: Ledger['notes']; troubled: string[] } {
    const notes = new Map(this.#from.notes);
    const troubled: string[] = [];
    for (const definition of this.#deployment.pipelines) {
      const stateId = stateIdOf(definition);
      const output = operatorOf(definition).description;
      const old = notes.get(definition.name) ?? { stateId, output, revisions: 0, problems: [] };
      const messages = [...this.#scanned.problems];
      if (old.stateId !== stateId) {
        const change =
          old.output === output
            ? 'aggregate, source or version'
            : `window or clock (it was ${old.output}; it is ${output})`;
        messages.push(
          `The pipeline was redeployed with another ${change}. The state of each is kept apart, and deploying the ` +
            'other again resumes its state.',
        );
      }
      notes.set(definition.name, old.stateId === stateId ? old : { ...old, stateId, output });
      this.#report(notes, definition.name, messages, troubled);
    }
    for (const [stateId, messages] of problems) this.#report(notes, pipelineOf(stateId), messages, troubled);
    return { notes, troubled };
  }

  #report(notes: Map<string, PipelineNotes>, pipeline: string, messages: readonly string[], troubled: string[]): void {
    const held = notes.get(pipeline);
    if (!held || messages.length === 0) return;
    notes.set(pipeline, { ...held, problems: withProblems(held.problems, messages, this.#needs.clock.now()) });
    troubled.push(pipeline);
  }
}

async function surveyFrom(
  from: Ledger,
  deployment: Deployment,
  needs: SurveyNeeds,
  news: readonly string[],
): Promise<Survey | undefined> {
  const { table, stream, log, telemetry } = needs;
  const listed = await stream.listShards();
  const scanned = await scan(from, listed, log, boundsOf(needs).passBytes);
  const fed = await mapConcurrently([...from.accounts], async ([stateId, account]): Promise<[string, Fed]> => {
    return [stateId, await scanFeeds(account, await readCursors(table, stateId, account), log, scanned.found)];
  });
  const problems = [...scanned.problems, ...news];
  const surveyor = new Surveyor(from, { ...scanned, problems }, new Map(fed), deployment, needs);
  const stateIds = [...new Set([...from.accounts.keys(), ...deployment.definitions.keys(), ...scanned.found.keys()])];
  const reckonings = await mapConcurrently(stateIds, (stateId) => surveyor.reckon(stateId));
  const byStateId = <T>(pick: (reckoning: Reckoning) => T): Map<string, T> =>
    new Map(stateIds.map((stateId, index) => [stateId, pick(reckonings[index] as Reckoning)]));
  const accounts = byStateId(({ account }) => account);
  const { notes, troubled } = surveyor.notes(byStateId((reckoning) => reckoning.problems));

  const differs = <T>(now: ReadonlyMap<string, T>, was: ReadonlyMap<string, T>): boolean =>
    [...now].some(([name, value]) => was.get(name) !== value);
  const isNews = scanned.isNews || differs(accounts, from.accounts) || differs(notes, from.notes);
  const { shards, retired, gone } = scanned;
  const ledger = isNews ? { version: from.version + 1, shards, retired, gone, accounts, notes } : from;
  if (isNews && !(await writeLedger(table, ledger))) return undefined;

  for (const pipeline of troubled) telemetry.warn('A pipeline has a problem: see its status', { pipeline });
  if (troubled.length > 0) telemetry.metric('PipelineProblems', troubled.length);
  log.forget((shard) => Math.min(...[...accounts.values()].map(({ unsaved }) => unsaved.get(shard)?.from ?? Infinity)));
  const hasMore = scanned.hasMore || reckonings.some((reckoning) => reckoning.hasMore);
  return { ledger, listed, units: byStateId(({ units }) => units), hasMore };
}

/**
 * Brings the ledger up to date with the shards and the cursors, by one conditional put. It runs no pipeline's code, so no
 * pipeline can stop it. Gives `undefined` if another invocation has done so first. `news` are problems to note
 * for every pipeline.
 */
export async function survey(
  deployment: Deployment,
  needs: SurveyNeeds,
  news: readonly string[] = [],
): Promise<Survey | undefined> {
  const from = await readUpgraded(deployment, needs);
  return surveyFrom(from, deployment, needs, news).catch(async (error) => {
    // What that other invocation cleared away may be what this one was reading.
    if (error instanceof MissingBlobError && (await readLedger(needs.table)).version > from.version) return undefined;
    throw error;
  });
}
