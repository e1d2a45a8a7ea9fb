// A bundle has these written into its code only if their file imports nothing. Scanning is then a third quicker.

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

/** A memo's entry is words: these four, of which two are its text's last eight bytes, and then the bytes before those. */
export const LENGTH = 0;
export const INDEX = 1;
export const LOW = 2;
export const HIGH = 3;
export const HEAD_WORDS = 4;

/** So that a memo's texts whose hashes collide cost no more than others that are not remembered. */
export const MOST_PROBES = 8;

export const INT32_DIGITS = 9;
/** A number of more digits is not read in place. */
export const MOST_DIGITS = 40;
