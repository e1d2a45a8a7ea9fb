import type { Measure } from '../../measure.ts';
import type { Placement } from '../timed-fold.ts';

/** Keeps a delta's accumulators by window, and decides what is late against the shard's own progress. */
export interface Assigner<Delta> {
  /** Finds the windows of an event that arrived at `clock`. It is `filtered` if it falls in a gap between windows. */
  place(time: number, clock: number): Placement;
  /**
   * The key's accumulator where the last event was placed, if it has one. Where the event joins windows, this is their
   * `merge`, which is all that can change the delta before `put`.
   */
  held(key: string, merge: (a: unknown, b: unknown) => unknown): unknown;
  /** Counts one value of the last event, whose key's accumulator was `held` and is now `next`. */
  put(key: string, held: unknown, next: unknown): void;
  /** Called before `put`s of a key. What it gives takes them back, once all later ones have been. */
  undoer(key: string): () => void;
  /** Adds the delta to `measure`, each accumulator at depth 0. */
  measure(measure: Measure): void;
  take(): Delta | undefined;
}

export function restore<Cell>(cells: Map<string, Cell>, key: string, cell: Cell | undefined): void {
  if (cell === undefined) cells.delete(key);
  else cells.set(key, cell);
}
