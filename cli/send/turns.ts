import type { Source } from '../../functions/engine/source.ts';

/** After this long with no request, the stack may take a source for idle. */
const QUIET_MILLIS = 500;

/**
 * Cuts events that are in order of time into requests, each of one source. A request runs ahead of the other sources'
 * events, which is harmless while the stack waits for those, but makes them late if it has found their source idle. So
 * nothing is sent ahead of a quiet source's next event, and the source that has waited longest goes first.
 */
export class Turns {
  /** When each source was last sent, the longest ago first. */
  readonly #sentAt = new Map<Source, number>();

  *requestsFor<Event extends { source: Source }>(events: readonly Event[], now: number): Generator<[Source, Event[]]> {
    let piece = new Map<Source, Event[]>();
    for (const event of events) {
      const { source } = event;
      if (!piece.has(source) && now - (this.#sentAt.get(source) ?? -Infinity) > QUIET_MILLIS) {
        yield* this.#inTurn(piece, now);
        piece = new Map();
      }
      piece.get(source)?.push(event) ?? piece.set(source, [event]);
    }
    yield* this.#inTurn(piece, now);
  }

  #inTurn<Event>(piece: ReadonlyMap<Source, Event[]>, now: number): [Source, Event[]][] {
    const waited = [...this.#sentAt.keys()];
    const requests = [...piece].sort(([a], [b]) => waited.indexOf(a) - waited.indexOf(b));
    for (const [source] of requests) {
      this.#sentAt.delete(source);
      this.#sentAt.set(source, now);
    }
    return requests;
  }
}
