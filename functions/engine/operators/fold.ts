import type { Outcome } from '../tally.ts';
import type { Target } from '../time/timekeeper.ts';

/** How much a delta may hold. */
export interface Room {
  readonly commitValues: number;
  /** Unpacked. */
  readonly commitBytes: number;
}

/** Runs a user's code, and may stop it where it stands, with no `catch` run. It then throws. */
export type Guard = <T>(action: () => T) => T;

/** Where a fold's input comes from: the events of a shard or of a file, or the rows of the stage before. */
export type Origin = 'shard' | 'file' | 'rows';

export interface FoldOptions {
  /** Lets the fold change accumulators in place, which is quicker. The caller must then ask `isSound` before `take`. */
  readonly hasty?: boolean | undefined;
  /** Not for a hasty fold. */
  readonly guard?: Guard | undefined;
}

/** Folds one pipeline's events, in a shard's order, into a delta. An event that is rejected adds nothing to it. */
export interface Fold<Delta = unknown> {
  /** Why the last event was late or rejected. */
  readonly reason: string;
  /** No value in the delta has an earlier time than this. */
  readonly earliest: number;
  /** `time` is the event's own, if it has one, and `clock` is when it arrived. `source` names one of several. */
  accept(event: unknown, time: number | undefined, clock: number, source?: string): Outcome;
  /** Notes that a record arrived, whatever it held. A tick may bring a `target` for the watermark. */
  advance(clock: number, target?: Target): void;
  /** Whether the delta should be taken before another event comes. It is quick enough to ask after each. */
  isFull(room: Room): boolean;
  /** False if an event has spoilt a hasty fold's delta. Its events must then be given to a fold that is not hasty. */
  isSound(room: Room): boolean;
  /** What the events since the last call add to the state, if anything. */
  take(): Delta | undefined;
}
