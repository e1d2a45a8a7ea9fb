import { ID_HORIZON } from '../../functions/engine/seen.ts';
import type { Submission } from './failed-batch.ts';

/**
 * Finds what aggregate would have counted as duplicates, since a replayed event has lost its producer's counter and its
 * broker's id. A copy follows its original closely, so only the batch before is remembered.
 */
export class Copies {
  /** When each mark and id arrived. */
  #before = new Map<string, number>();

  /** Those of the next batch. What aggregate has committed is the original, wherever it stands. */
  among(batch: readonly Submission[]): Set<Submission> {
    const [before, seen] = [this.#before, new Map<string, number>()];
    const arrivalOf = (key: string | undefined): number =>
      key === undefined ? Infinity : (seen.get(key) ?? before.get(key) ?? Infinity);
    const copies = new Set<Submission>();
    for (const submission of [...batch.filter(({ taken }) => taken > 0), ...batch.filter(({ taken }) => taken === 0)]) {
      const { mark, id, arrival, taken } = submission;
      const isCopy = arrivalOf(mark) < Infinity || Math.abs(arrivalOf(id) - arrival) < ID_HORIZON.millis;
      if (isCopy && taken === 0) copies.add(submission);
      else if (id !== undefined) seen.set(id, arrival);
      if (mark !== undefined) seen.set(mark, arrival);
    }
    this.#before = seen;
    return copies;
  }
}
