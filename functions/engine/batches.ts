/** Splits `items`, in order, into batches of at most `count` items and `bytes` in all. A larger item goes alone. */
export function inBatches<T>(
  items: Iterable<T>,
  { count = Infinity, bytes = Infinity }: { count?: number; bytes?: number },
  sizeOf: (item: T) => number = () => 0,
): T[][] {
  const batches: T[][] = [];
  let used = 0;
  for (const item of items) {
    const size = sizeOf(item);
    const last = batches.at(-1);
    if (last && last.length < count && used + size <= bytes) {
      last.push(item);
      used += size;
    } else {
      batches.push([item]);
      used = size;
    }
  }
  return batches;
}
