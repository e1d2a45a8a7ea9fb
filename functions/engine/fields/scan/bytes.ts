import { ZERO } from './constants.ts';

export const isDigit = (byte: number): boolean => (byte - ZERO) >>> 0 < 10;

/** Which byte of a little-endian word is the first to have its top bit set in `marks`. */
export const firstMarked = (marks: number): number => (31 - Math.clz32(marks & -marks)) >> 3;

let viewed: DataView | undefined;
let bytes: Buffer;

/** A new string, which keeps nothing else alive. */
export function textIn(view: DataView, from: number, to: number): string {
  if (view !== viewed) {
    viewed = view;
    bytes = Buffer.from(view.buffer, view.byteOffset, view.byteLength);
  }
  return bytes.toString(undefined, from, to);
}
