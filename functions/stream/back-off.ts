/** Milliseconds to wait before a retry: doubling from 50 up to `most`, with jitter. */
export const backOff = (attempt: number, most: number): number =>
  Math.ceil(Math.min(most, 50 * 2 ** attempt) * (0.5 + Math.random() / 2));
