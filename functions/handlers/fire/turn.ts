import { operatorOf } from '../../engine/operators/index.ts';
import type { Place } from '../../engine/operators/state.ts';
import { MergeError } from '../../engine/operators/windowed/merger.ts';
import { NEVER } from '../../engine/time/progress.ts';
import { BlobWriter, chunksIn } from '../../state/blobs.ts';
import { chunksOf, encodeManifest, LARGEST_MANIFEST_IN_PLACE } from '../../state/checkpoint.ts';
import { type Cursor, joinRanges, type Round } from '../../state/cursor.ts';
import { newsFor } from '../../state/standing.ts';
import { isOneOfSeveral } from '../../state/unit.ts';
import { boundsOf } from '../bounds.ts';
import { beginRound } from './begin-round.ts';
import type { Assignment, Decision } from './decide.ts';
import { memoryWarning } from './memory.ts';
import { SAVE_AFTER } from './needs.ts';
import { Output } from './output.ts';
import { Replica, type ReplicaNeeds } from './replica.ts';
import { guarded, PipelineError } from './run-task.ts';
import { causeOf, retryAfter, stalled } from './stalls.ts';

export interface TurnNeeds extends ReplicaNeeds {
  /** The function's, in bytes. */
  readonly memory: number;
}

/** A decision, and the replica that goes with it unless the turn spoiled it. */
type Turned = { readonly decision: Decision; readonly replica?: Replica };

const isMergeError = (error: unknown): boolean => error instanceof PipelineError && error.cause instanceof MergeError;

const storable = (place: Place | undefined): Place | undefined =>
  place && { start: place.start, end: place.end, key: place.key, carry: place.carry, done: place.done };

/** One bounded piece of a unit's work: it begins a round or carries one on, and saves the state if that is due. */
class Turn {
  readonly #assignment: Assignment;
  readonly #replica: Replica;
  readonly #needs: TurnNeeds;
  readonly #output: Output;
  readonly #startedAt: number;

  constructor(assignment: Assignment, replica: Replica, needs: TurnNeeds) {
    const { unit, cursor, account, definition, next } = assignment;
    const outset = { watermark: cursor.watermark, droppedAt: account.droppedAt, place: cursor.round?.place, next };
    this.#assignment = assignment;
    this.#replica = replica;
    this.#needs = needs;
    this.#output = new Output(unit.stateId, definition, outset, needs);
    this.#startedAt = needs.clock.now();
  }

  async take(): Promise<Turned> {
    const { cursor } = this.#assignment;
    const [replica, output, needs] = [this.#replica, this.#output, this.#needs];
    const { round, read } = await this.#reachRound();
    const closing = replica.paused?.closing ?? replica.state.close(round.watermark, round.place);
    replica.paused = undefined;
    const pause = (): Decision => ({
      ...this.#decision({ read, round: { ...round, version: cursor.version, place: storable(output.place) } }),
      entry: replica.takeEntry(),
    });
    // A failure may have left half a change in the state, or in what is passed on. Rows alone are whole up to their place.
    const salvage = (): Decision | undefined => (replica.state.journal || output.passing ? undefined : pause());
    try {
      const isDone = await replica.run(closing, output.take);
      if (isDone) return { decision: await this.#endRound(round, read), replica };
    } catch (error) {
      if (isMergeError(error)) throw error;
      return { decision: stalled(cursor, causeOf(error), needs.clock.now(), salvage()) };
    }
    const { blockage } = output;
    if (blockage)
      return { decision: stalled(cursor, { reason: blockage, isCostly: false }, needs.clock.now(), salvage()) };
    replica.paused = { closing, version: cursor.version };
    return { decision: pause(), replica };
  }

  async #reachRound(): Promise<{ round: Omit<Round, 'version'>; read: Cursor['read'] }> {
    const { cursor, account, ledgerVersion } = this.#assignment;
    const replica = this.#replica;
    if (!replica.paused) {
      await replica.restore(cursor, account);
      await replica.catchUp(cursor.round?.ranges, account, 'new');
    }
    return cursor.round
      ? { round: cursor.round, read: cursor.read }
      : beginRound(replica, cursor, account, ledgerVersion, this.#needs);
  }

  #decision(changes: Partial<Cursor>, problems: string[] = []): Decision {
    const { cursor, ledgerVersion } = this.#assignment;
    const output = this.#output;
    const found = [...this.#replica.problems, ...(output.failure ? [output.failure] : []), ...problems];
    this.#replica.problems.clear();
    const owed = output.debts.length > 0 && {
      debts: {
        retry: retryAfter(undefined, this.#needs.clock.now()),
        ...cursor.debts,
        bytes: (cursor.debts?.bytes ?? 0) + output.debtBytes,
      },
    };
    const revisions = cursor.revisions + output.revisions;
    const skipped = output.skipped > 0 && { skipped: (cursor.skipped ?? 0) + output.skipped };
    const through = changes.watermark ?? (output.place?.end ?? NEVER) - 1;
    return {
      changes: { ledger: ledgerVersion, stall: undefined, revisions, ...skipped, ...owed, ...changes },
      problems: found,
      output,
      passed: guarded(Infinity, () => output.passing?.end(through)),
    };
  }

  async #endRound(round: Omit<Round, 'version'>, read: Cursor['read']): Promise<Decision> {
    const { cursor, account, definition } = this.#assignment;
    const { watermark, expired, seen = cursor.seen } = round;
    const now = this.#needs.clock.now();
    const ranges = joinRanges(cursor.unsaved?.ranges, round.ranges);
    // While it works off a backlog, the age of what it takes in is no reason to save.
    const newsAt = round.seen === undefined ? now : (newsFor(account, cursor)[0]?.at ?? now);
    const entry = this.#replica.takeEntry();
    const unsaved = (ranges.size + this.#replica.bytes > 0 ||
      (entry ?? cursor.journal ?? cursor.unsaved) !== undefined) &&
      operatorOf(definition).timing !== undefined && {
        ranges,
        since: Math.min(cursor.unsaved?.since ?? now, newsAt),
        bytes: this.#replica.bytes,
        millis: (cursor.unsaved?.millis ?? 0) + now - this.#startedAt,
      };
    const open = this.#replica.state.open();
    const ended = { read, round: undefined, watermark, expired, seen, open, deaths: 0, unsaved: unsaved || undefined };
    const isWhole = cursor.round === undefined;
    const isAtBarrier = account.barrier !== undefined && round.seen === account.barrier.version;
    if (!isAtBarrier && !(unsaved && this.#isTimeToSave(unsaved, now)))
      return { ...this.#decision(ended), entry, isWhole };
    return { ...(await this.#save({ ...ended, unsaved: undefined, journal: undefined })), isWhole };
  }

  /** Bounds what a cold start must do again. A large state is saved less often, so that its saves stay a fixed share. */
  #isTimeToSave({ since, bytes, millis }: NonNullable<Cursor['unsaved']>, now: number): boolean {
    const { unsavedBytes, turnMillis } = boundsOf(this.#needs);
    const least = Math.min(unsavedBytes, this.#needs.memory / 24);
    const mostBytes = Math.max(least, (this.#assignment.cursor.checkpoint?.weight ?? 0) / 4);
    return now - since >= SAVE_AFTER || bytes >= mostBytes || millis >= turnMillis * 4;
  }

  async #save(ended: Partial<Cursor> & Pick<Cursor, 'watermark' | 'expired'>): Promise<Decision> {
    const { unit, cursor } = this.#assignment;
    const replica = this.#replica;
    const { memory } = this.#needs;
    const before = [...chunksOf(replica.manifest), ...chunksIn([cursor.checkpoint?.manifest])];
    const blobs = new BlobWriter(Infinity, undefined, boundsOf(this.#needs));
    await replica.save(cursor.version, ended.expired, blobs);
    const kept = new Set(chunksOf(replica.manifest).map(({ id }) => id));
    const manifest = blobs.add(encodeManifest(replica.manifest), LARGEST_MANIFEST_IN_PLACE);
    const checkpoint = {
      version: cursor.version,
      manifest,
      watermark: ended.watermark,
      weight: replica.weight,
      memory,
    };
    const saved = { blobs, freed: before.filter(({ id }) => !kept.has(id)) };
    return { ...this.#decision({ ...ended, checkpoint }, memoryWarning(unit, checkpoint)), saved };
  }
}

/** Takes one turn for a unit that has been claimed. `warm` is the replica that an earlier turn left, if any. */
export async function takeTurn(assignment: Assignment, warm: Replica | undefined, needs: TurnNeeds): Promise<Turned> {
  const { unit, cursor, definition } = assignment;
  const subject = { ...unit, operator: operatorOf(definition), isOneOfSeveral: isOneOfSeveral(unit) };
  const open = (isCareful: boolean): Promise<Replica> => Replica.open(subject, assignment, isCareful, needs);
  try {
    try {
      return await new Turn(
        assignment,
        warm?.leadsTo(cursor) ? warm : await open(warm?.isCareful ?? false),
        needs,
      ).take();
    } catch (error) {
      if (!isMergeError(error)) throw error;
      return await new Turn(assignment, await open(true), needs).take();
    }
  } catch (error) {
    return { decision: stalled(cursor, causeOf(error), needs.clock.now()) };
  }
}
