const ASCII = /^[ -~]*$/;
const UNSEEN = /^[\p{M}\p{Cf}]+$/u;
const WIDE =
  /^[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]|\ufe0f/u;

/** It takes over 10 ms to make, and most keys are ASCII. */
let graphemes: Intl.Segmenter | undefined;

/** How many of a terminal's columns a text takes: none for a combining accent, and two for 京 or an emoji. */
export function widthOf(text: string): number {
  if (ASCII.test(text)) return text.length;
  graphemes ??= new Intl.Segmenter();
  let width = 0;
  for (const { segment } of graphemes.segment(text)) width += UNSEEN.test(segment) ? 0 : WIDE.test(segment) ? 2 : 1;
  return width;
}

export const padded = (text: string, width: number): string => text + ' '.repeat(Math.max(0, width - widthOf(text)));
