export const TAB = 0x09;
export const LINE_FEED = 0x0a;
export const RETURN = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const PLUS = 0x2b;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const POINT = 0x2e;
export const ZERO = 0x30;
export const COLON = 0x3a;
export const UPPER_T = 0x54;
export const UPPER_Z = 0x5a;
export const OPEN_BRACKET = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_BRACKET = 0x5d;
export const LOWER_E = 0x65;
export const LOWER_U = 0x75;
export const OPEN_BRACE = 0x7b;
export const CLOSE_BRACE = 0x7d;

/** In place of a position: what stands there is left to the parser. */
export const UNUSUAL = -1;

/** Scanning reads whole words, and so up to this many bytes past an event's end. They never decide its values. */
export const OVERREAD = 32;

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
