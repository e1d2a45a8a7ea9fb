export const OUTCOMES = ['counted', 'filtered', 'duplicate', 'late', 'rejected'] as const;

export type Outcome = (typeof OUTCOMES)[number];

/** How many events met each outcome. Every event meets exactly one. */
export type Tally = Record<Outcome, number>;

export const emptyTally = (): Tally => ({ counted: 0, filtered: 0, duplicate: 0, late: 0, rejected: 0 });

export function sumTallies(tallies: Iterable<Tally | undefined>): Tally {
  const sum = emptyTally();
  for (const tally of tallies) for (const outcome of OUTCOMES) sum[outcome] += tally?.[outcome] ?? 0;
  return sum;
}

export const withReceived = (tally: Tally): Tally & { received: number } => ({
  received: OUTCOMES.reduce((sum, outcome) => sum + tally[outcome], 0),
  ...tally,
});
