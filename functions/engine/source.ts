import { checkName } from './errors.ts';

export interface Parser<Event> {
  /** Throw to reject the event, with the error's message as the reason. Return `undefined` to filter it. */
  (text: string): Event | undefined;
  /**
   * A shortcut for usual events, from their UTF-8: it gives what the parser would, or `undefined` to leave it to that.
   * It hangs on the parser so that a source copied with another parser does not keep it.
   */
  readonly scan?: (bytes: Buffer, from: number, to: number) => Event | undefined;
}

/** A named kind of event, and how to read one from its text. */
export interface Source<Event = unknown> {
  readonly name: string;
  readonly parse: Parser<Event>;
  /** The event's own time, in epoch milliseconds. Without this, windows go by arrival. */
  time?(event: Event): number | undefined;
  /** Events with the same id count once. It reads the text, so that a producer can route without parsing. */
  id?(text: string): string | undefined;
  /** Whether text that came with no source named looks like one of these events. */
  recognizes?(text: string): boolean;
}

export function defineSource<Event>(source: Source<Event>): Source<Event> {
  checkName('source', source.name);
  return source;
}

/** An event on its way in. */
export interface RawEvent {
  readonly text: string;
  readonly id?: string | undefined;
  /** Set by a reader that already knows the event is unusable: it is rejected with this reason, and so listed. */
  readonly problem?: string | undefined;
}
