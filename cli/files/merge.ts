import TinyQueue from 'tinyqueue';

/** No batch is empty. */
export type Batches<Event> = AsyncGenerator<Event[], void>;

interface Reader<Event> {
  readonly stream: Batches<Event>;
  readonly place: number;
  /** The rest of its batch, the next event last. */
  left: Event[];
  rank: number;
}

const A_BATCH = { events: 2000, characters: 4 * 1024 * 1024 };

/** Takes the event of the lowest rank each time, and of equals the first stream's. It gives none until each has been read from. */
export async function* merge<Event extends { readonly text: string }>(
  streams: readonly Batches<Event>[],
  rankOf: (event: Event) => number,
): Batches<Event> {
  if (streams.length === 1) return yield* streams[0] as Batches<Event>;
  const waiting = new TinyQueue<Reader<Event>>([], (a, b) => (a.rank === b.rank ? a.place - b.place : a.rank - b.rank));
  let [merged, characters] = [[] as Event[], 0];
  for (let moved = streams.map((stream, place): Reader<Event> => ({ stream, place, left: [], rank: 0 })); ; ) {
    for (const reader of moved) {
      if (reader.left.length === 0) reader.left = (await reader.stream.next()).value?.reverse() ?? [];
      const next = reader.left.at(-1);
      if (!next) continue;
      reader.rank = rankOf(next);
      waiting.push(reader);
    }
    const lowest = waiting.pop();
    if (!lowest) break;
    moved = [lowest];
    const event = lowest.left.pop() as Event;
    characters += event.text.length;
    if (merged.push(event) < A_BATCH.events && characters < A_BATCH.characters) continue;
    yield merged;
    [merged, characters] = [[], 0];
  }
  if (merged.length > 0) yield merged;
}
