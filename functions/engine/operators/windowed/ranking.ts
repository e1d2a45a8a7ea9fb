import type { Entry, Json } from '../../row.ts';
import type { View } from '../../store/view.ts';
import type { Share } from '../state.ts';

export type Ranked = Share['places'][number];

const outranks = (score: number | bigint, key: string, other: Ranked): boolean =>
  score > other.score || (!(score < other.score) && key < other.key);

/** The highest scores so far, ties by key ascending. */
export class Ranking {
  readonly places: Ranked[];
  readonly #size: number;

  constructor(size: number, places: readonly Ranked[] = []) {
    this.#size = size;
    this.places = [...places];
  }

  admits(key: string, score: number | bigint): boolean {
    const lowest = this.places[this.#size - 1];
    return !lowest || outranks(score, key, lowest);
  }

  add(key: string, score: number | bigint, result: unknown): void {
    if (!this.admits(key, score)) return;
    const { places } = this;
    places.splice(places.findLastIndex((place) => !outranks(score, key, place)) + 1, 0, { key, score, result });
    places.length = Math.min(places.length, this.#size);
  }

  /** Adds every key, with its count as its result. Most fall short, which one comparison shows. */
  addCounts(counts: View<number>): void {
    let least = 0;
    counts.forEach((count, key) => {
      if (count < least) return;
      this.add(key, count, count);
      least = (this.places[this.#size - 1]?.score ?? 0) as number;
    });
  }
}

/** A window's entry, from the share of each group. An empty ranking has one only if it may have had a row before. */
export function joinShares(shares: readonly Share[]): Entry | undefined {
  const { size, field } = shares[0] as Share;
  const ranking = new Ranking(size);
  for (const { key, score, result } of shares.flatMap((share) => share.places)) ranking.add(key, score, result);
  const revision = shares.reduce((sum, share) => sum + share.revision, 0);
  const places = ranking.places.map(({ key, result }) => ({ key, [field]: result as Json }));
  if (places.length > 0) return { key: null, revision, value: places };
  return revision > 0 ? { key: null, revision, value: undefined } : undefined;
}
