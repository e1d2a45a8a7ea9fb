import { advanceCursor, type Cursor, type Held, readCursor } from '../../state/cursor.ts';
import type { Account } from '../../state/ledger.ts';
import { clearLosers } from '../../state/register.ts';
import { pipelineOf, type Unit } from '../../state/unit.ts';
import { boundsOf } from '../bounds.ts';
import { labelsOf } from '../deliver/enqueue.ts';
import type { Dependencies } from '../dependencies.ts';
import { type Assignment, type Decision, decide, HOLD } from './decide.ts';
import type { Deployment } from './deployment.ts';
import { keepJournal } from './keep-journal.ts';
import type { Log } from './log.ts';
import { isSuspect, type Need, needOf, runsCode } from './needs.ts';
import { publish } from './outbox.ts';
import { repay } from './repay.ts';
import type { Replica } from './replica.ts';
import { causeOf, DEATHS, stalled } from './stalls.ts';
import { takeTurn } from './turn.ts';

/** One invocation's limits. */
export interface Invocation {
  /** When Lambda ends it. */
  readonly deadline: number;
  /** In bytes. */
  readonly memory: number;
}

/** A unit, and what a version of the ledger says of its state. */
export interface Charge extends Held {
  readonly account: Account;
  readonly ledgerVersion: number;
}

/** The share of the function's memory that replicas may keep between turns, beside the one at work. */
const KEPT_SHARE = 0.15;

export const idOf = ({ stateId, name }: Unit): string => `${stateId} ${name}`;

/** Does what units need, one bounded piece at a time. What it remembers only saves work. */
export class Worker {
  readonly #deployment: Deployment;
  readonly #needs: Dependencies & { readonly log: Log };
  /** Least recently used first. One is taken out while in use, so one left half changed is never used again. */
  readonly #replicas = new Map<string, Replica>();
  /** By unit, the last version of its cursor that was written here. */
  readonly #written = new Map<string, number>();
  /** Units whose code has been run here. */
  readonly #tried = new Set<string>();

  constructor(deployment: Deployment, needs: Dependencies & { readonly log: Log }) {
    this.#deployment = deployment;
    this.#needs = needs;
  }

  isFresh(unit: Unit): boolean {
    return !this.#tried.has(idOf(unit));
  }

  noteTried(unit: Unit): void {
    this.#tried.add(idOf(unit));
  }

  needOf(charge: Charge, isFresh = this.isFresh(charge.unit)): Need | undefined {
    const { unit, cursor, account, ledgerVersion } = charge;
    // Its ledger is out of date, and will be read again.
    if (cursor.ledger > ledgerVersion) return 'wait';
    const isWanted = this.#deployment.named(pipelineOf(unit.stateId)) || account.next;
    return needOf(account, charge, {
      now: this.#needs.clock.now(),
      bounds: boundsOf(this.#needs),
      deployed: this.#deployment.definitionOf(unit.stateId, account) ? 'state' : isWanted ? 'pipeline' : 'nothing',
      isHolder: this.#written.get(idOf(unit)) === cursor.version,
      isFresh,
    });
  }

  /** Gives the cursor as it then stands, or `undefined` if another invocation has moved it. */
  async serve(charge: Charge, need: Exclude<Need, 'wait'>, invocation: Invocation): Promise<Cursor | undefined> {
    const { table, clock } = this.#needs;
    const { unit, cursor } = charge;
    const now = clock.now();
    let held: Held | undefined = charge;
    if (runsCode(need)) held = await this.#runCode(charge, need, invocation);
    else if (need === 'keep journal') held = await this.#keepJournal(charge);
    else if (this.#written.get(idOf(unit)) !== cursor.version) {
      held = await this.#noted(advanceCursor(table, charge, { heldUntil: now + HOLD.outbox, servedAt: now }));
    }
    if (held?.cursor.outbox || held?.cursor.untidy) {
      const definition = this.#deployment.named(pipelineOf(unit.stateId));
      held = await this.#noted(publish(held, definition ? labelsOf(definition) : [], this.#needs));
    }
    const manifest = this.#replicas.get(idOf(unit))?.manifest;
    if (held && manifest && held.cursor.checkpoint?.version !== cursor.checkpoint?.version) {
      await clearLosers(table, held, manifest, now);
    }
    return held?.cursor;
  }

  async #runCode(charge: Charge, need: 'repay' | 'turn', invocation: Invocation): Promise<Held | undefined> {
    const { table, clock } = this.#needs;
    const { unit, cursor, account } = charge;
    const definition = this.#deployment.definitionOf(unit.stateId, account) as Assignment['definition'];
    const deaths = cursor.deaths + (cursor.claim === undefined ? 0 : 1);
    if (cursor.claim !== undefined && (deaths > 1 || cursor.stall?.isCostly)) {
      const decision = stalled(cursor, DEATHS, clock.now(), { changes: { deaths }, problems: [] });
      return this.#noted(decide(charge, decision, this.#needs));
    }
    const claim = { claim: invocation.deadline, deaths, servedAt: clock.now() };
    const claimed = await this.#noted(advanceCursor(table, charge, claim));
    if (!claimed) return undefined;
    const assignment = { ...charge, ...claimed, definition, next: this.#deployment.after(unit.stateId) };
    // A suspect runs with nothing else in memory, so that a second death is its own doing.
    const warm = this.#takeReplica(unit, isSuspect(cursor) ? 0 : invocation.memory * KEPT_SHARE);
    this.noteTried(unit);
    try {
      const { decision, replica } =
        need === 'turn'
          ? await takeTurn(assignment, warm, { ...this.#needs, memory: invocation.memory })
          : { decision: await this.#repay(assignment), replica: warm };
      const decided = await this.#noted(decide(assignment, decision, this.#needs));
      if (decided && replica) this.#replicas.set(idOf(unit), replica);
      return decided;
    } catch (error) {
      // A service has failed, which must not count against the pipeline.
      await advanceCursor(table, claimed, { claim: undefined }).catch(() => {});
      throw error;
    }
  }

  async #keepJournal(charge: Charge): Promise<Held | undefined> {
    const decision = await keepJournal(charge, this.#needs).catch(async (error) => {
      // Another invocation may have saved meanwhile, and deleted the manifest.
      if ((await readCursor(this.#needs.table, charge.unit)).version === charge.cursor.version) throw error;
    });
    this.#replicas.delete(idOf(charge.unit));
    return decision ? this.#noted(decide(charge, decision, this.#needs)) : undefined;
  }

  #repay(assignment: Assignment): Promise<Decision> {
    return repay(assignment, this.#needs).catch((error) =>
      stalled(assignment.cursor, causeOf(error), this.#needs.clock.now()),
    );
  }

  /** Also frees other replicas, until those that are left weigh at most `room`. */
  #takeReplica(unit: Unit, room: number): Replica | undefined {
    const own = this.#replicas.get(idOf(unit));
    this.#replicas.delete(idOf(unit));
    let weight = [...this.#replicas.values()].reduce((sum, replica) => sum + replica.weight, 0);
    for (const [id, replica] of this.#replicas) {
      if (weight <= room && room > 0) break;
      weight -= replica.weight;
      this.#replicas.delete(id);
    }
    return own;
  }

  async #noted(writing: Promise<Held | undefined>): Promise<Held | undefined> {
    const held = await writing;
    if (held) this.#written.set(idOf(held.unit), held.cursor.version);
    return held;
  }
}
