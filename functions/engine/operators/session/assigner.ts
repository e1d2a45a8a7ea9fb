import type { Measure } from '../../measure.ts';
import { NEVER, type Progress } from '../../time/progress.ts';
import type { Placement } from '../timed-fold.ts';
import { type Assigner, restore } from '../windowed/assigner.ts';
import type { Cells, Merge } from '../windowed/cells.ts';
import type { Session, Sessions } from './sessions.ts';

/** What a session takes when it is stored, besides its accumulator. */
const SESSION_BYTES = 90;

/** The index of the first session that ends at or after `time`. */
function firstReaching(sessions: readonly Session[], time: number): number {
  let [low, high] = [0, sessions.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sessions[middle] as Session).end < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

function joinCells(a: Cells, b: Cells, merge: Merge): Cells {
  const joined = new Map(a);
  for (const [key, cell] of b) joined.set(key, joined.has(key) ? merge(joined.get(key), cell) : cell);
  return joined;
}

export class SessionAssigner implements Assigner<Sessions> {
  readonly #gap: number;
  readonly #isShared: boolean;
  /** How long before the time that has expired an event may be stamped, and still count. */
  readonly #grace: number;
  readonly #progress: Progress;
  #delta: Sessions = new Map();
  /** That of the last event. */
  #start = NEVER;
  /** The cells of the two shared sessions that the last event bridges. */
  #joined: Cells | undefined;

  /**
   * Sessions that are shared are those of the whole stream, and hold an accumulator for each key. If they are final, an
   * event that might touch a closed one is late.
   */
  constructor(gap: number, { isShared, isFinal }: { isShared: boolean; isFinal: boolean }, progress: Progress) {
    this.#grace = isFinal ? 0 : gap;
    this.#gap = gap;
    this.#isShared = isShared;
    this.#progress = progress;
  }

  place(time: number): Placement {
    this.#start = time;
    this.#joined = undefined;
    return time + this.#grace <= this.#progress.expired ? 'late' : 'counted';
  }

  held(key: string, merge: Merge): unknown {
    const sessions = this.#delta.get(this.#isShared ? '' : key) ?? [];
    const [first, second] = this.#touched(sessions, firstReaching(sessions, this.#start));
    if (!this.#isShared) return first && second ? merge(first.accumulator, second.accumulator) : first?.accumulator;
    if (first && second) this.#joined ??= joinCells(first.accumulator as Cells, second.accumulator as Cells, merge);
    return (this.#joined ?? (first?.accumulator as Cells | undefined))?.get(key);
  }

  put(key: string, _held: unknown, next: unknown): void {
    const progress = this.#progress;
    const start = this.#start;
    const end = start + this.#gap;
    const owner = this.#isShared ? '' : key;
    const sessions = this.#delta.get(owner) ?? [];
    const at = firstReaching(sessions, start);
    const [first, second] = this.#touched(sessions, at);
    const session = first ?? { start, end, stragglers: 0, accumulator: undefined };
    if (sessions.length === 0) this.#delta.set(owner, sessions);
    if (!first) sessions.splice(at, 0, session);
    if (second) sessions.splice(at + 1, 1);
    session.start = Math.min(session.start, start);
    session.end = Math.max(second?.end ?? session.end, end);
    // Only an event at or behind the watermark can touch a session that has closed.
    session.stragglers += (second?.stragglers ?? 0) + (start <= progress.watermark ? 1 : 0);
    session.accumulator = this.#isShared
      ? (this.#joined ?? (session.accumulator as Cells | undefined) ?? new Map()).set(key, next)
      : next;
    progress.openUntil = Math.max(progress.openUntil, end);
  }

  undoer(key: string): () => void {
    const owner = this.#isShared ? '' : key;
    const sessions = this.#delta.get(owner);
    if (!sessions) return () => this.#delta.delete(owner);
    const at = firstReaching(sessions, this.#start);
    const touched = this.#touched(sessions, at).map((session) => ({ ...session }));
    const cells = this.#isShared ? (touched[0]?.accumulator as Cells | undefined) : undefined;
    const cell = cells?.get(key);
    return () => {
      // Whatever it touched has become one session.
      sessions.splice(at, 1, ...touched);
      if (cells) restore(cells, key, cell);
    };
  }

  measure(measure: Measure): void {
    for (const [owner, sessions] of this.#delta) {
      measure.add(owner).bytes += sessions.length * SESSION_BYTES;
      for (const { accumulator } of sessions) measure.add(accumulator, this.#isShared ? -1 : 0);
    }
  }

  take(): Sessions | undefined {
    const taken = this.#delta;
    this.#delta = new Map();
    return taken.size > 0 ? taken : undefined;
  }

  /** No session is shorter than the gap, so an event touches at most two. */
  #touched(sessions: readonly Session[], at: number): Session[] {
    return sessions.slice(at, at + 2).filter(({ start }) => start <= this.#start + this.#gap);
  }
}
