import fc from 'fast-check';
import { expect } from 'vitest';

fc.configureGlobal({ seed: 1, numRuns: 500 });

/** Samples with a few bytes overwritten, which get further into a parser than noise does. */
const damaged = (sample: Uint8Array) =>
  fc
    .tuple(fc.integer({ min: 0, max: sample.length }), fc.uint8Array({ maxLength: 4 }), fc.nat(8))
    .map(([at, bytes, cut]) => Buffer.concat([sample.subarray(0, at), bytes, sample.subarray(at + cut)]));

/** Whatever the bytes, `read` returns, or throws an error with one of these names. */
export const givesValueOrReason = (read: (bytes: Buffer) => unknown, sample: Uint8Array, errors: string[]) =>
  fc.assert(
    fc.asyncProperty(fc.oneof(fc.uint8Array(), damaged(sample)), async (bytes) => {
      try {
        await read(Buffer.from(bytes));
      } catch (error) {
        expect(errors, error.stack).toContain(error.name);
      }
    }),
  );
