export const LIMITS = {
  /** UTF-8 bytes in one event. */
  eventBytes: 256 * 1024,
  /** Arrays and objects within one another, in an event or an accumulator. */
  depth: 64,
  keyCharacters: 1024,
  /** A sliding window's size over its slide. */
  windowsPerEvent: 10_000,
  /** What `flatMap` may make of one event. */
  valuesPerEvent: 100_000,
  /** What one event may add to a pipeline's state, unpacked. */
  stateBytesPerEvent: 16 * 1024 * 1024,
  /** What one key's state in `process` may take when it is stored, unpacked. */
  stateBytesPerKey: 16 * 1024 * 1024,
  /** What one call in `process` may emit. */
  rowsPerCall: 100_000,
  /** The values that one key of a join holds on its left, times those on its right. An empty side counts as one. */
  pairsPerKey: 100_000,
  /** Key groups of one pipeline. */
  groups: 64,
  /** Years 1 to 9999, in epoch milliseconds. */
  earliestTime: -62_135_596_800_000,
  latestTime: 253_402_300_799_999,
} as const;

export const TOO_MUCH_STATE =
  `its values come to over ${LIMITS.stateBytesPerEvent / 1024 / 1024} MB: ` +
  'make fewer, or map() them to the fields that are needed';
