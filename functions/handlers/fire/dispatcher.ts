import { messageOf } from '../../engine/errors.ts';
import { MINUTE, SECOND } from '../../engine/time/duration.ts';
import type { Queue } from '../../stream/queue.ts';
import type { Dependencies } from '../dependencies.ts';
import { type Charge, idOf } from './worker.ts';

/** The body of a message that asks for one group to be served, in an invocation of its own. */
export interface GroupCall {
  readonly version: 2;
  readonly stateId: string;
  readonly unit: string;
  readonly isFresh: boolean;
}

/** A group that has not moved this long after it was called for is called for again. */
export const CALL_AGAIN = 15 * SECOND;

/** A queue that has refused a call is left alone for this long. */
const REST_AFTER_A_REFUSAL = MINUTE;

/** The calls in a Lambda event. Wake-ups and the sweep have none. */
export function groupCallsIn(event: unknown): GroupCall[] {
  const { Records = [] } = (event ?? {}) as { Records?: { body?: unknown }[] };
  return Records.flatMap(({ body }) => {
    try {
      const call = JSON.parse(String(body));
      return call.version === 2 && typeof call.unit === 'string' ? [call as GroupCall] : [];
    } catch {
      return [];
    }
  });
}

/** Calls for groups to be served side by side. What it remembers only saves it from repeating a call. */
export class Dispatcher {
  readonly #queue: Queue;
  readonly #needs: Pick<Dependencies, 'clock' | 'telemetry'>;
  readonly #called = new Map<string, { version: number; at: number }>();
  #refusedAt = -Infinity;

  constructor(queue: Queue, needs: Pick<Dependencies, 'clock' | 'telemetry'>) {
    this.#queue = queue;
    this.#needs = needs;
  }

  /** A deployment may take away the queue, or the right to send to it, while this function still runs. */
  get isWorking(): boolean {
    return this.#needs.clock.now() - this.#refusedAt >= REST_AFTER_A_REFUSAL;
  }

  async call(charges: readonly (Charge & { readonly isFresh: boolean })[]): Promise<void> {
    const at = this.#needs.clock.now();
    const due = charges.filter(({ unit, cursor }) => {
      const last = this.#called.get(idOf(unit));
      return last?.version !== cursor.version || at - last.at >= CALL_AGAIN;
    });
    if (due.length === 0) return;
    const calls = due.map(
      ({ unit, isFresh }): GroupCall => ({ version: 2, stateId: unit.stateId, unit: unit.name, isFresh }),
    );
    try {
      await this.#queue.send(calls.map((call) => ({ body: JSON.stringify(call) })));
      for (const { unit, cursor } of due) this.#called.set(idOf(unit), { version: cursor.version, at });
    } catch (error) {
      this.#refusedAt = at;
      this.#needs.telemetry.warn('Groups could not be called for, and take turns for now', {
        reason: messageOf(error),
      });
    }
  }
}
