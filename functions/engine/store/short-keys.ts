/**
 * Keys that are in order are mostly like their neighbours. So each is stored as how long a start and an end it shares
 * with the one before, as two characters, and then the rest.
 */
const [ZERO, MOST_SHARED] = [0x23, 56];

function shorten(key: string, last: string): string {
  const most = Math.min(key.length, last.length);
  let [start, end] = [0, 0];
  while (start < Math.min(most, MOST_SHARED) && key[start] === last[start]) start++;
  while (end < Math.min(most - start, MOST_SHARED) && key[key.length - 1 - end] === last[last.length - 1 - end]) end++;
  return String.fromCharCode(ZERO + start, ZERO + end) + key.slice(start, key.length - end);
}

const lengthen = (short: string, last: string): string =>
  last.slice(0, short.charCodeAt(0) - ZERO) + short.slice(2) + last.slice(last.length - short.charCodeAt(1) + ZERO);

export const shortenKeys = (keys: readonly string[]): string[] =>
  keys.map((key, at) => shorten(key, keys[at - 1] ?? ''));

export function lengthenKeys(shorts: readonly string[]): string[] {
  const keys: string[] = [];
  for (const short of shorts) keys.push(lengthen(short, keys.at(-1) ?? ''));
  return keys;
}
