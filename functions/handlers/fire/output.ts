import type { Definition } from '../../engine/definition.ts';
import { rowId } from '../../engine/identity.ts';
import { operatorOf } from '../../engine/operators/index.ts';
import type { Place, Share, Worked } from '../../engine/operators/state.ts';
import { rowOf, type SinkRow } from '../../engine/row.ts';
import { weigh } from '../../engine/store/weight.ts';
import { MINUTE } from '../../engine/time/duration.ts';
import { NEVER } from '../../engine/time/progress.ts';
import { type Line, lineOf, type Window } from '../../state/layers.ts';
import { pipelineOf } from '../../state/unit.ts';
import { type Bounds, boundsOf } from '../bounds.ts';
import { Passing } from './passing.ts';
import type { TaskNeeds } from './run-task.ts';

/** Where a turn starts from. */
interface Outset {
  /** Windows that end by this have been issued before. */
  readonly watermark: number;
  /** And those that end by this, from a state that has been dropped since. */
  readonly droppedAt?: number | undefined;
  readonly place?: Place | undefined;
  /** The stage that takes the rows, if any. */
  readonly next?: Definition | undefined;
}

const DROPPED = 'Events came for windows whose state had been dropped, so their rows are left as they were.';

/** What one turn has worked out, and whether that is as much as one turn may. */
export class Output {
  readonly definition: Definition;
  readonly passing: Passing | undefined;
  readonly lines: Line[] = [];
  /** Rows that go to sinks and are not stored. */
  readonly loose: SinkRow[] = [];
  readonly shares: (Window & { share: Share })[] = [];
  readonly debts: unknown[] = [];
  debtBytes = 0;
  /** What went wrong with the first row that is owed, or left out. */
  failure: string | undefined;
  /** Why the round cannot go past its place. */
  blockage: string | undefined;
  place: Place | undefined;
  /** How many closed windows it issues again. */
  revisions = 0;
  /** Values and timers that were passed over. */
  skipped = 0;
  readonly #stateId: string;
  readonly #isStored: boolean;
  readonly #watermark: number;
  readonly #droppedAt: number;
  readonly #needs: TaskNeeds;
  readonly #bounds: Bounds;
  #results = 0;
  #bytes = 0;
  #windows = 0;
  #until: number | undefined;

  constructor(
    stateId: string,
    definition: Definition,
    { watermark, droppedAt = NEVER, place, next }: Outset,
    needs: TaskNeeds,
  ) {
    this.definition = definition;
    this.passing = next && new Passing(definition, next, boundsOf(needs));
    this.place = place;
    this.#droppedAt = droppedAt;
    this.#stateId = stateId;
    this.#isStored = operatorOf(definition).rows !== 'unstored';
    this.#watermark = watermark;
    this.#needs = needs;
    this.#bounds = boundsOf(needs);
  }

  get isEmpty(): boolean {
    return this.lines.length + this.loose.length + this.shares.length + this.debts.length === 0;
  }

  /** Returns whether there is room for more. */
  readonly take = (worked: Worked): boolean => {
    const { start, end, cost = 1 } = worked;
    // A shard makes such events late, unless it was running as the state was dropped.
    const isDropped = end <= this.#droppedAt;
    const { entry, share, failure, passed, skipped }: Partial<Worked> = isDropped ? {} : worked;
    if (isDropped) this.failure ??= DROPPED;
    // A row that was repaid would come too late for the next stage.
    const isBlocked = failure && (failure.debt === undefined || this.passing);
    this.blockage = isBlocked ? failure.message : passed && this.passing?.take(worked);
    if (this.blockage) return false;
    if (skipped) {
      this.failure ??= skipped;
      this.skipped++;
    }
    if (failure) this.#owe(failure.message, failure.debt);
    if (entry) this.#add(worked, entry);
    if (share) this.shares.push({ start, end, share });
    const isAnother = end !== this.place?.end || start !== this.place.start;
    if (isAnother && end <= this.#watermark) this.revisions++;
    if (share) this.#windows++;
    this.place = worked;
    this.#results += cost;

    const { turnResults, turnBytes, turnWindows, turnMillis } = this.#bounds;
    const now = this.#needs.clock.now();
    // From the first row, so that a turn which had much to load still gets work done.
    this.#until ??= now + turnMillis;
    const hasRoom = this.#results < turnResults && this.#bytes < turnBytes && this.#windows < turnWindows;
    return worked.isMidway === true || (hasRoom && now <= this.#until && !this.passing?.isFull);
  };

  #add(worked: Worked, entry: NonNullable<Worked['entry']>): void {
    const line = lineOf(worked, entry);
    this.#bytes += line.text.length;
    if (this.#isStored) {
      // Small windows share an item, so what costs a call is another minute.
      if (Math.floor(line.end / MINUTE) !== Math.floor((this.lines.at(-1)?.end ?? NEVER) / MINUTE)) this.#windows++;
      this.lines.push(line);
      return;
    }
    const row = rowOf(pipelineOf(this.#stateId), { ...entry, start: worked.start, end: worked.end });
    if (row) this.loose.push({ id: rowId(worked.scope ?? this.#stateId, row), ...row });
  }

  #owe(message: string, debt: unknown): void {
    // A turn's debts take an item, however small they are.
    const weight = weigh(debt) + (this.debts.length === 0 ? 1024 : 0);
    this.failure ??= message;
    this.debts.push(debt);
    this.debtBytes += weight;
    this.#bytes += weight;
  }
}
