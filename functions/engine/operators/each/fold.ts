import type { Branch } from '../../definition.ts';
import { messageOf } from '../../errors.ts';
import { LIMITS } from '../../limits.ts';
import { Measure, textBytes } from '../../measure.ts';
import type { Json } from '../../row.ts';
import { runnersFor, type StepRunner } from '../../steps.ts';
import type { Outcome } from '../../tally.ts';
import { isTime, refuseSeconds, whyNotTime } from '../../time/event-time.ts';
import { NEVER } from '../../time/progress.ts';
import { toJson } from '../../values.ts';
import type { Fold, FoldOptions, Guard, Room } from '../fold.ts';

/** A value of a pipeline that has no window. */
export interface Emitted {
  readonly time: number;
  readonly key: string;
  readonly value: Json;
}

/** What an `Emitted` takes when it is stored, besides its key and value. */
const EMITTED_BYTES = 40;

/** A null in place of a method misleads nobody, as one in place of a number would. */
function refuseLoss(what: string): void {
  if (/NaN|Infinity/.test(what))
    throw new Error(`a value holds ${what}, which JSON cannot: make it null, or leave it out`);
  if (what.includes('Map')) throw new Error(`a value holds ${what}: give it text or numbers as keys`);
}

const sizeOf = (value: unknown): number => new Measure(LIMITS.stateBytesPerEvent).add(value).bytes;

interface EachOptions extends FoldOptions {
  /** Whether `timeBy` applies. */
  readonly keepsTimes: boolean;
  readonly keepsValues: boolean;
}

export class EachFold implements Fold<Emitted[]> {
  reason = '';
  readonly earliest = NEVER;
  readonly #emitted: Emitted[] = [];
  readonly #runnerOf: ReturnType<typeof runnersFor>;
  readonly #keepsValues: boolean;
  readonly #guard: Guard | undefined;
  #values = 0;
  #bytes = 0;
  #clock = 0;

  constructor(branches: readonly Branch[], { keepsTimes, keepsValues, guard }: EachOptions) {
    const checkTime = (given: unknown): number => {
      if (!isTime(given)) throw new Error(whyNotTime(given, 'timeBy()'));
      refuseSeconds(given, this.#clock, NEVER, 'timeBy()');
      return Math.floor(given);
    };
    this.#runnerOf = runnersFor(branches, keepsTimes, {
      finish: (value) => toJson(value, refuseLoss),
      sizeOf,
      checkTime,
    });
    this.#keepsValues = keepsValues;
    this.#guard = guard;
  }

  accept(event: unknown, ownTime: number | undefined, clock: number, source?: string): Outcome {
    const steps = this.#runnerOf(source);
    this.#clock = clock;
    try {
      const count = this.#guard ? this.#guard(() => steps.run(event)) : steps.run(event);
      if (count === 0) return 'filtered';
      if (isTime(ownTime) && !steps.hasTimeBy) refuseSeconds(ownTime, clock, NEVER);
      this.#values += count;
      if (this.#keepsValues) this.#keep(steps, count, isTime(ownTime) ? Math.floor(ownTime) : clock);
      return 'counted';
    } catch (error) {
      this.reason = messageOf(error);
      return 'rejected';
    }
  }

  advance(): void {}

  isFull({ commitValues, commitBytes }: Room): boolean {
    return this.#values >= commitValues || this.#bytes >= commitBytes;
  }

  isSound(): boolean {
    return true;
  }

  take(): Emitted[] | undefined {
    this.#values = 0;
    this.#bytes = 0;
    return this.#emitted.length > 0 ? this.#emitted.splice(0) : undefined;
  }

  #keep({ keys, values, times, bytes }: StepRunner, count: number, time: number): void {
    this.#bytes += bytes;
    for (let i = 0; i < count; i++) {
      const key = keys[i] as string;
      this.#emitted.push({ time: times[i] ?? time, key, value: values[i] as Json });
      this.#bytes += EMITTED_BYTES + textBytes(key) - key.length;
    }
  }
}
