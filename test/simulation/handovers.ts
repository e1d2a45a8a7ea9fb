import { type HashRange, isIn } from '../../functions/engine/store/key-hash.ts';
import type { Cursor } from '../../functions/state/cursor.ts';
import { inRowOrder } from '../oracles/rows.ts';
import type { Job } from './job.ts';

function hasPassed({ watermark, round }: Cursor, row) {
  if (row.end <= watermark) return true;
  const order = round?.place ? inRowOrder({ ...row, key: row.key ?? '' }, round.place) : 1;
  return order < 0 || (order === 0 && (row.ordinal ?? 0) < (round.place.done?.[1] ?? 1));
}

/**
 * When two jobs differ only in their last stage, each row of the stage before goes to one of them. That is the job of
 * the release whose turn first took a cursor past the row.
 */
export class Handovers {
  readonly #turns: { job: Job; range: HashRange; cursor: Cursor }[] = [];

  note(job: Job, range: HashRange, cursor: Cursor) {
    this.#turns.push({ job, range, cursor });
  }

  /** None if the row has not been passed on yet. */
  takerOf = (row) => this.#turns.find(({ range, cursor }) => isIn(range, row.key ?? '') && hasPassed(cursor, row))?.job;
}
