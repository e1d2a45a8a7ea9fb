import { type Definition, ownSourcesOf, sourcesOf, stagesOf } from './definition.ts';
import { messageOf } from './errors.ts';
import { Fingerprints, fingerprint } from './fingerprint.ts';
import { END, FiniteStage } from './finite-stage.ts';
import { Measure } from './measure.ts';
import { operatorOf } from './operators/index.ts';
import type { Fold, Operator } from './operators/operator.ts';
import { type Json, type Row, rowOf } from './row.ts';
import { idOf, parseWith, type RawEvent, type Source, timeOf } from './source.ts';
import { emptyTally, type Outcome } from './tally.ts';
import { noProgress, trackSources } from './time/progress.ts';

export interface FiniteRunOptions {
  /** The present, against which events stamped in the future are rejected. */
  readonly now: number;
  /** Events a second on the simulated clock, which starts at the epoch. */
  readonly rate: number;
  /** Use the simulated clock even for events that have a time of their own. */
  readonly simulateClock?: boolean;
  /** Puts plain data out of memory, and gives the way to get it back. @default everything stays in memory */
  readonly stow?: (packed: unknown) => () => unknown;
  /** Values in each delta that is stowed. @default 50,000 */
  readonly stowEvery?: number;
}

/** A copy of an event is known by its id while no more than this many others lie between them. */
export const IDS_KEPT = 2_000_000;

const ROWS_AT_ONCE = 5000;
const STOWED_BYTES = 32 * 1024 * 1024;
/** How deep a packed delta holds its accumulators, at most. */
const PACKING_DEPTH = 8;

/** A source, and the stage that reads it. */
interface Reader {
  readonly source: Source;
  readonly operator: Operator;
  readonly fold: Fold;
  readonly stage: FiniteStage;
}

const words = new Uint32Array(2);

/**
 * The engine over input that ends. Nothing is late unless the pipeline sets `outOfOrder`, so no window can close before
 * the end. Deltas are therefore stowed as they fill, and then taken in by their earliest times: if the input was about
 * in order, few windows are open at once.
 */
export class FiniteRun {
  readonly tally = emptyTally();
  /** Why the last event was late or rejected. */
  reason = '';
  hasForgottenIds = false;
  readonly #definition: Definition;
  readonly #options: FiniteRunOptions;
  readonly #first: FiniteStage;
  readonly #timing: Operator['timing'];
  /** By the source's name. */
  readonly #readers = new Map<string, Reader>();
  readonly #room: { commitValues: number; commitBytes: number };
  readonly #deltas: { earliest: number; stage: FiniteStage; get: () => unknown }[] = [];
  #ids = [new Fingerprints(), new Fingerprints()] as const;
  #onProblem: (message: string) => void = () => {};
  #received = 0;

  constructor(definition: Definition, options: FiniteRunOptions) {
    this.#definition = definition;
    this.#options = options;
    this.#room = { commitValues: options.stowEvery ?? 50_000, commitBytes: STOWED_BYTES };
    const stages = stagesOf(definition);
    const progress = noProgress();
    trackSources(
      progress,
      sourcesOf(definition).map(({ name }) => name),
    );
    this.#timing = operatorOf(stages[0]).timing;
    this.#first = new FiniteStage(stages, { progress, onProblem: (message) => this.#onProblem(message) });
    let stage = this.#first;
    for (const each of stages) {
      const operator = operatorOf(each);
      const reader = { operator, fold: operator.createFold(progress, 'file'), stage };
      for (const source of ownSourcesOf(each)) this.#readers.set(source.name, { ...reader, source });
      stage = stage.next as FiniteStage;
    }
  }

  /** As the status counts them. */
  get skipped(): number {
    return this.#first.skipped;
  }

  /** `source` is the name of one that the pipeline reads. */
  accept(event: RawEvent, source = this.#definition.source.name): Outcome {
    const reader = this.#readers.get(source) as Reader;
    let outcome: Outcome = 'rejected';
    try {
      outcome = this.#accept(event, reader, Math.floor((this.#received++ * 1000) / this.#options.rate));
    } catch (error) {
      this.reason = messageOf(error);
    }
    this.tally[outcome]++;
    if (this.#options.stow && this.#timing && reader.fold.isFull(this.#room)) this.#cut(this.#options.stow);
    return outcome;
  }

  /** The rows that need no more input: those of a pipeline that goes by no watermark. */
  takeRows(): Row<Json>[] {
    return this.#timing ? [] : [...this.finish()].flat();
  }

  /** Closes every window, and gives their rows in order, some at a time. `onProblem` is told of any that is missing or spoiled. */
  *finish(onProblem: (message: string) => void = () => {}): Iterable<Row<Json>[]> {
    this.#onProblem = onProblem;
    this.#cut();
    const deltas = this.#deltas.sort((a, b) => b.earliest - a.earliest || 0);
    let rows: Row<Json>[] = [];
    for (let delta = deltas.pop(); delta; delta = deltas.pop()) {
      delta.stage.absorb(delta.get());
      for (const { start, end, entry } of this.#first.close((deltas.at(-1)?.earliest ?? END + 1) - 1)) {
        const row = entry && rowOf(this.#definition.name, { start, end, ...entry });
        if (!row || rows.push(row) < ROWS_AT_ONCE) continue;
        yield rows;
        rows = [];
      }
    }
    yield rows;
  }

  /** Every stage's delta ends together, or a sparse source's would span the whole input. */
  #cut(stow?: FiniteRunOptions['stow']): void {
    for (const { fold, operator, stage } of this.#readers.values()) {
      const { earliest } = fold;
      const delta = fold.take();
      if (delta !== undefined) this.#deltas.push({ earliest, stage, get: stowed(delta, operator.delta, stow) });
    }
  }

  #accept({ text, topic, problem }: RawEvent, { source, fold }: Reader, simulated: number): Outcome {
    if (problem !== undefined) throw new Error(problem);
    const id = idOf(source, text);
    if (id !== undefined) fingerprint(source.name, id, words, 0);
    const [high, low] = [words[0] as number, words[1] as number];
    if (id !== undefined && this.#ids.some((ids) => ids.has(high, low))) return 'duplicate';
    const event = parseWith(source, text, topic);
    const outcome =
      event === undefined
        ? 'filtered'
        : fold.accept(event, this.#timeOf(source, event, simulated), this.#options.now, source.name);
    this.reason = fold.reason;
    if (id !== undefined && outcome !== 'rejected') this.#addId(high, low);
    return outcome;
  }

  #addId(high: number, low: number): void {
    const [current, previous] = this.#ids;
    current.add(high, low);
    if (current.size < IDS_KEPT) return;
    this.hasForgottenIds ||= previous.size > 0;
    this.#ids = [new Fingerprints(), current];
  }

  /** The simulated clock stands in for arrival, and never for a time that the stack would need the event to have. */
  #timeOf(source: Source, event: unknown, simulated: number): number | undefined {
    if (this.#options.simulateClock) return simulated;
    const own = timeOf(source, event, simulated);
    return this.#timing?.time === 'event' ? own : (own ?? simulated);
  }
}

/** Apart, since a closure beside one that holds the delta would keep it in memory too. */
const unpacking = (codec: Operator['delta'], fetch: () => unknown) => (): unknown => codec.unpack(fetch());

function stowed(delta: unknown, codec: Operator['delta'], stow: FiniteRunOptions['stow']): () => unknown {
  const packed = stow && codec.pack(delta);
  const fetch = stow && isStorable(packed) && stow(packed);
  return fetch ? unpacking(codec, fetch) : () => delta;
}

function isStorable(packed: unknown): boolean {
  try {
    new Measure().add(packed, -PACKING_DEPTH);
    return true;
  } catch {
    return false;
  }
}
