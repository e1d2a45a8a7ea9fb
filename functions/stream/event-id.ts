const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

function avalanche(word: number): number {
  let mixed = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return mixed ^ (mixed >>> 16);
}

/**
 * Writes the 64-bit fingerprint of an event's id to `words[at]` and `words[at + 1]`. The first word chooses the
 * shard. The second is never 0, which stands for "no id". Fingerprints are stored, so this function must not change.
 */
export function fingerprint(source: string, id: string, words: Uint32Array, at: number): void {
  let high = 0x243f6a88 ^ source.length;
  let low = 0x13198a2e ^ id.length;
  for (let part = 0; part < 2; part++) {
    const text = part === 0 ? source : id;
    for (let i = 0; i < text.length; i++) {
      const unit = text.charCodeAt(i);
      high = (Math.imul(rotate(high ^ unit, 13), 0x9e3779b1) + low) | 0;
      low = Math.imul(rotate(low ^ unit, 17), 0x27d4eb2f) ^ rotate(high, 11);
    }
  }
  words[at] = avalanche(high + low);
  words[at + 1] = avalanche(low) || 1;
}

/** The Kinesis hash key of an event whose fingerprint starts with `word`. */
export const hashKeyOf = (word: number): bigint => BigInt(word) << 96n;
