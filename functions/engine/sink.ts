import type { SinkRow } from './row.ts';

/** What the function that delivers rows lends to a sink. */
export interface SinkContext {
  /** Aborted when the attempt has run out of time. */
  readonly signal: AbortSignal;
  /** Writes one line to the function's log. */
  log(row: SinkRow): void;
  /** The value of one of the sink's `secrets`. */
  secret(name: string): Promise<string>;
  /** Puts records on the Kinesis stream with this name, and throws unless all are accepted. */
  putRecords(stream: string, records: readonly { partitionKey: string; data: Uint8Array }[]): Promise<void>;
}

/** Somewhere for rows to go. `send` may be given a row more than once, and throws to have it tried again. */
export interface Sink<Value = unknown> {
  /** Shown in logs and the status, and names the sink in queued deliveries, so it must hold no secret. */
  readonly name: string;
  /** The most rows that one `send` takes. @default as many as fit in a queue message */
  readonly rowsAtOnce?: number;
  /** Milliseconds after a row is issued at which it is dropped, rather than sent. @default never */
  readonly expiresAfter?: number;
  /** The Kinesis streams that it writes to, so that a deployment can grant just those. */
  readonly streams?: readonly string[];
  /** The names of the secrets that it reads, likewise. */
  readonly secrets?: readonly string[];
  send(rows: readonly SinkRow<Value>[], context: SinkContext): Promise<void>;
}

/** Thrown by a sink when trying again cannot help. The rows are dropped, and listed with the message. */
export class FinalSinkError extends Error {
  override readonly name = 'FinalSinkError';
}
