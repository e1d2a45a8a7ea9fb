import { SECOND } from '../../engine/time/duration.ts';
import type { Held } from '../../state/cursor.ts';
import type { Account } from '../../state/ledger.ts';
import { isOneOfSeveral } from '../../state/unit.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Deployment } from './deployment.ts';
import { CALL_AGAIN, type Dispatcher } from './dispatcher.ts';
import type { Log } from './log.ts';
import { isNearMemory } from './memory.ts';
import { isSuspect, type Need, runsCode } from './needs.ts';
import type { Scheduler } from './scheduler.ts';
import { type Survey, survey } from './survey.ts';
import { type Charge, type Invocation, idOf, type Worker } from './worker.ts';

/** What the invocations of one instance of the function share. */
export interface Crew {
  readonly deployment: Deployment;
  readonly worker: Worker;
  readonly scheduler: Scheduler;
  /** None if groups have no queue, and so take their turns with everything else. */
  readonly dispatcher: Dispatcher | undefined;
  readonly needs: Dependencies & { readonly log: Log };
}

const WORKING_TIME = 20 * SECOND;
/** While one pipeline works off a backlog, the others' new commits are looked for this often. */
const SURVEY_AGAIN = SECOND;

/** When an invocation begins nothing new, and leaves the rest of a backlog to the next. */
export const stopTimeOf = ({ deadline }: Invocation, now: number): number =>
  now + Math.min(WORKING_TIME, (deadline - now) / 2);

type Chore = Charge & { readonly need: Exclude<Need, 'wait'> };

/** One invocation that serves every unit in turn. A unit that fails is left out of the rest of it. */
export class Shift {
  /** As of its last survey. */
  shards = 0;
  readonly #crew: Crew;
  readonly #invocation: Invocation;
  readonly #stopAt: number;
  readonly #errors = new Map<string, unknown>();

  constructor(crew: Crew, invocation: Invocation) {
    this.#crew = crew;
    this.#invocation = invocation;
    this.#stopAt = stopTimeOf(invocation, crew.needs.clock.now());
  }

  async work(cause: 'wake-up' | 'sweep'): Promise<void> {
    const { deployment, scheduler, needs } = this.#crew;
    let [last, hasMore]: [Survey | undefined, boolean] = [undefined, true];
    do {
      const surveyed = await survey(deployment, needs);
      if (!surveyed) continue;
      last = surveyed;
      this.shards = surveyed.listed.length;
      hasMore = (await this.#serveAll(surveyed)) || surveyed.hasMore;
      await scheduler.arrange(surveyed);
    } while (hasMore && !this.#isOver());
    if (hasMore) await scheduler.wakeAt(needs.clock.now());
    if (last) {
      this.#raiseAlarm(last);
      await this.#serveSuspects(last, cause);
    }
    for (const error of this.#errors.values()) throw error;
  }

  /** Returns whether there is more to do at once. */
  async #serveAll(surveyed: Survey): Promise<boolean> {
    const { deployment, needs } = this.#crew;
    const { clock } = needs;
    const surveyAt = clock.now() + SURVEY_AGAIN;
    // Only a survey carries a regrouping on, and tells a later stage how far the one before has come.
    let needsSurvey = false;
    await this.#dispatch(surveyed);
    for (let chores = this.#chores(surveyed, false); chores.length > 0; chores = this.#chores(surveyed, false)) {
      for (const chore of chores) {
        if (!(await this.#serve(surveyed, chore)) || this.#isOver()) return true;
        needsSurvey ||=
          (chore.account.barrier ?? chore.account.next ?? deployment.after(chore.unit.stateId)) !== undefined;
      }
      if (clock.now() >= surveyAt) return needsSurvey || this.#chores(surveyed, false).length > 0;
    }
    return needsSurvey;
  }

  /**
   * They come last, when all else is done and the wake-ups are sent, so that a death costs the others nothing. One that is
   * set apart waits for the sweep: a wake-up's invocation is one of few, and its messages would end as dead letters.
   */
  async #serveSuspects(surveyed: Survey, cause: 'wake-up' | 'sweep'): Promise<void> {
    const { scheduler, needs } = this.#crew;
    for (const chore of this.#chores(surveyed, true)) {
      if (cause === 'wake-up' && chore.cursor.stall?.isCostly && chore.cursor.claim === undefined) continue;
      await this.#serve(surveyed, chore);
      const { cursor } = surveyed.units.get(chore.unit.stateId)?.[chore.unit.group] ?? chore;
      if (!cursor.stall || cursor.outbox || this.#isOver()) await scheduler.wakeAt(needs.clock.now());
      if (this.#isOver()) return;
    }
  }

  /** Returns false if another invocation has moved the cursor, so that the survey is out of date. */
  async #serve(surveyed: Survey, chore: Chore): Promise<boolean> {
    const { unit, need } = chore;
    try {
      const cursor = await this.#crew.worker.serve(chore, need, this.#invocation);
      if (cursor) (surveyed.units.get(unit.stateId) as Held[])[unit.group] = { unit, cursor };
      return cursor !== undefined;
    } catch (error) {
      this.#errors.set(idOf(unit), error);
      return true;
    }
  }

  #charges({ ledger, units }: Survey): (Charge & { need: Need })[] {
    return [...units].flatMap(([stateId, all]) =>
      all.flatMap((held) => {
        const charge = { ...held, account: ledger.accounts.get(stateId) as Account, ledgerVersion: ledger.version };
        const need = this.#errors.has(idOf(held.unit)) ? undefined : this.#crew.worker.needOf(charge);
        return need ? [{ ...charge, need }] : [];
      }),
    );
  }

  #isCalledFor({ unit }: Charge): boolean {
    return this.#crew.dispatcher?.isWorking === true && isOneOfSeveral(unit);
  }

  /**
   * Those that have waited longest come first. A group finishes its round before another of its state begins one, since
   * there may be memory for only one of them.
   */
  #chores(surveyed: Survey, suspects: boolean): Chore[] {
    const chores = this.#charges(surveyed)
      .filter((charge): charge is Chore => charge.need !== 'wait' && !this.#isCalledFor(charge))
      .filter(({ cursor, need }) => (runsCode(need) && isSuspect(cursor)) === suspects)
      .sort((a, b) => a.cursor.servedAt - b.cursor.servedAt || 0);
    const nextOf = (stateId: string): Chore | undefined => {
      const own = chores.filter(({ unit }) => unit.stateId === stateId);
      return own.findLast(({ cursor }) => cursor.round) ?? own[0];
    };
    return suspects ? chores : chores.filter((chore) => chore === nextOf(chore.unit.stateId));
  }

  /** Calls for the groups that have work, and sends a wake-up in case whoever is to serve a unit does not. */
  async #dispatch(surveyed: Survey): Promise<void> {
    const { dispatcher, worker, scheduler, needs } = this.#crew;
    const elsewhere = this.#charges(surveyed).filter((charge) => charge.need === 'wait' || this.#isCalledFor(charge));
    const called = elsewhere.filter(({ need }) => need !== 'wait');
    await dispatcher?.call(called.map((charge) => ({ ...charge, isFresh: worker.isFresh(charge.unit) })));
    for (const { unit } of dispatcher?.isWorking ? called : []) worker.noteTried(unit);
    // A group's invocation wakes fire as it ends, and so does one in which a stalled unit recovers.
    const pauses = elsewhere.map((charge) => (this.#isCalledFor(charge) || charge.cursor.stall ? CALL_AGAIN : SECOND));
    await scheduler.wakeAt(needs.clock.now() + Math.min(...pauses));
  }

  /** Keeps the alarm raised for as long as a deployed pipeline needs a person. */
  #raiseAlarm({ units }: Survey): void {
    const { deployment, needs } = this.#crew;
    const troubled = [...deployment.definitions.keys()].filter((stateId) =>
      units.get(stateId)?.some(({ cursor }) => cursor.stall || cursor.debts || isNearMemory(cursor.checkpoint)),
    );
    if (troubled.length > 0) needs.telemetry.metric('PipelineProblems', troubled.length);
  }

  #isOver(): boolean {
    return this.#crew.needs.clock.now() >= this.#stopAt;
  }
}
