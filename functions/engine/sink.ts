import type { SinkRow } from './row.ts';

/** What the function that delivers rows lends to a sink. */
export interface SinkContext {
  /** Aborted when the attempt has run out of time. */
  readonly signal: AbortSignal;
}

/** Somewhere for rows to go. `send` may be given a row more than once, and throws to have it tried again. */
export interface Sink<Value = unknown> {
  readonly name: string;
  send(rows: readonly SinkRow<Value>[], context: SinkContext): Promise<void>;
}
