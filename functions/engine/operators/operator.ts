import type { Window } from '../definition.ts';
import type { Duration } from '../time/duration.ts';
import type { Alignment } from '../time/grid.ts';
import type { Progress } from '../time/progress.ts';
import type { Timing } from '../time/timing.ts';
import type { Fold, FoldOptions, Origin } from './fold.ts';
import type { Span, State, StateContext } from './state.ts';

export type { Fold };

/** Between a value and plain data that can be stored. */
export interface Codec<Value, Packed = unknown> {
  pack(value: Value): Packed;
  unpack(packed: Packed): Value;
  /** What a value counts for at least, as bytes unpacked, if it can pack to far less than its memory. */
  leastBytes?(value: Value): number;
}

/** A window as its options show it. */
export interface Shape extends Alignment {
  readonly size?: string | undefined;
  /** What `size` means, if not the length of a window. */
  readonly sizeIs?: string;
  readonly slide?: string | undefined;
  readonly gap?: number | undefined;
  /** The nearest window of another size. */
  resized(size: Duration, alignment: Alignment): Window;
}

/** All that differs between kinds of pipeline. Handlers, storage and scheduling know pipelines only by this. */
export interface Operator<Delta = unknown> {
  /** For the status to show. Nothing else reads it. */
  readonly kind: 'fixed' | 'running' | 'session' | 'process' | 'join' | 'each' | 'atOnce';
  /** The window and clock, in words. */
  readonly description: string;
  /** What must stay the same for stored state to be merged. It goes into the state id, so its form never changes. */
  readonly traits: readonly unknown[];
  /** The pipeline's clock. None if rows wait for no watermark, and there is then no state to keep either. */
  readonly timing?: Timing;
  /** Set if a row can be issued only once the values that are stamped at its very end have come. */
  readonly awaitsEnd?: boolean;
  /** Set if a row is of a moment, which is its start and end. A window's row has the time just before its end. */
  readonly hasMoments?: true;
  /** Set if what is due may have no end, so that a run which ends goes no further than its last event. */
  readonly isEndless?: true;
  /** Equal for operators whose windows and clock are the same. It is stored, so its form never changes. */
  readonly windows?: string;
  readonly shape?: Shape;
  /** What becomes of rows in the results. */
  readonly rows: 'expire' | 'stay' | 'unstored';
  /** Set if its deltas are not committed, but become commands: for how many milliseconds one then quietens its key. */
  readonly quiet?: number;
  readonly delta: Codec<Delta>;
  /**
   * The fold changes `progress` as it goes. On a `shard` it keeps what fire needs. For a `file` the caller makes
   * the rows itself.
   */
  createFold(progress: Progress, origin: Origin, options?: FoldOptions): Fold<Delta>;
  /** Whether a commit may give fire something to do before its timer would. Most commits of a steady stream do not. */
  concernsFire(delta: Delta | undefined, before: Progress, after: Progress): boolean;
  /** Whether its state calls functions that a user wrote. Only then is it worth a watchdog's cost. */
  readonly runsUsersCode: boolean;
  /** Whether each row is of one key, and needs no other key's state. */
  readonly hasRowsByKey: boolean;
  /** How many key groups its state should be shared among. */
  readonly groups: number;
  /** The ends of the windows that a delta adds to. Fire need not look at the delta before the first is due. */
  span(delta: Delta): Span;
  /**
   * Uses up a delta, to make one for each of `count` groups, or none for a group that it does not concern. A key for which
   * `groupOf` gives -1 is left out.
   */
  split(delta: Delta, count: number, groupOf: (key: string) => number): (Delta | undefined)[];
  createState(context: StateContext): State<Delta>;
  /** Set if stored state tells when a key's last row ended, which spares a search through the results. */
  readonly lastRow?: { readonly shelf: string; endOf(bucket: unknown, key: string): number | undefined };
}
