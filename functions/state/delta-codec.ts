import type { Operator } from '../engine/operators/operator.ts';
import { hashOf, shareOf } from '../engine/store/key-hash.ts';
import { decodeSized, encodeSized, StoredFormatError } from './codec.ts';
import type { StoredDelta } from './commit-log.ts';

/** A delta that is ready to be stored. */
export interface EncodedDelta extends StoredDelta {
  readonly parts: readonly (Uint8Array | undefined)[];
}

const sizeOf = (operator: Operator, delta: unknown, unpacked: number): number =>
  Math.max(unpacked, operator.delta.leastBytes?.(delta) ?? 0);

/** Uses up the delta. */
export function encodeDelta(operator: Operator, delta: unknown, watermark?: number): EncodedDelta {
  const { groups } = operator;
  const span = operator.span(delta);
  const shares = groups === 1 ? [delta] : operator.split(delta, groups, (key) => shareOf(hashOf(key), groups));
  const encoded = shares.map((share) => (share === undefined ? undefined : encodeSized(operator.delta.pack(share))));
  return {
    parts: encoded.map((each) => each?.data),
    span,
    bytes: sizeOf(
      operator,
      delta,
      encoded.reduce((sum, each) => sum + (each?.bytes ?? 0), 0),
    ),
    ...(watermark !== undefined && { watermark }),
  };
}

/** Reads one part of a delta, and gives its size unpacked. */
export function decodeDelta(operator: Operator, data: Uint8Array): { delta: unknown; bytes: number } {
  const { value, bytes } = decodeSized(data);
  try {
    const delta = operator.delta.unpack(value);
    return { delta, bytes: sizeOf(operator, delta, bytes) };
  } catch {
    throw new StoredFormatError('A stored delta is damaged');
  }
}
