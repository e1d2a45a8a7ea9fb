const CALLS_AT_ONCE = 8;

/** Maps with a few calls in flight. On a failure it starts no more, and waits for the rest before it throws. */
export async function mapConcurrently<T, R>(items: readonly T[], work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  const failures: unknown[] = [];
  let next = 0;
  const worker = async (): Promise<void> => {
    while (next < items.length && failures.length === 0) {
      const index = next++;
      results[index] = await work(items[index] as T);
    }
  };
  const workers = Array.from({ length: Math.min(CALLS_AT_ONCE, items.length) }, worker);
  await Promise.all(workers.map((running) => running.catch((error) => failures.push(error))));
  if (failures.length > 0) throw failures[0];
  return results;
}

/**
 * Maps in order, with calls in flight for the next few. It starts with one at a time, so a reader that stops early has
 * wasted no more than it used.
 */
export async function* mapAhead<T, R>(
  items: AsyncIterable<T> | Iterable<T>,
  work: (item: T) => Promise<R>,
): AsyncGenerator<R> {
  const running: Promise<R>[] = [];
  let given = 0;
  try {
    for await (const item of items) {
      const result = work(item);
      // Its failure is thrown when its turn comes.
      result.catch(() => {});
      if (running.push(result) <= Math.min(given, CALLS_AT_ONCE - 1)) continue;
      given++;
      yield running.shift() as Promise<R>;
    }
    while (running.length > 0) yield running.shift() as Promise<R>;
  } finally {
    await Promise.allSettled(running);
  }
}
