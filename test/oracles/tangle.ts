/** A different hash for each number. */
export const hashOf = (n: number) =>
  [...String(n)]
    .map((digit) => 'ABCDEFGHIJ'[Number(digit)])
    .join('')
    .padEnd(81, '9');

export function txLine(n: number, address: string, time: number) {
  const tag = '9'.repeat(27);
  return ['tx', hashOf(n), address, 0, tag, 1, 0, 0, hashOf(n + 1), hashOf(1), hashOf(2), time, tag].join(' ');
}
