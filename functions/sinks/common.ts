import { createHash } from 'node:crypto';
import { DefinitionError } from '../engine/errors.ts';
import { notPromise } from '../engine/promises.ts';
import type { SinkRow, Withdrawal } from '../engine/row.ts';
import { PartialSinkError, type Sink, type SinkContext } from '../engine/sink.ts';

export interface SinkOptions {
  /** Also sends a row that no longer holds, with `withdrawn: true` and a null value. @default false */
  readonly withdrawals?: boolean;
}

/** What a sink's functions are given: withdrawals only if it asked for them. */
export type Sent<Value, Asks extends boolean> = SinkRow<Value> | (Asks extends true ? Withdrawal : never);

export const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex');

/** The same for all rows of one key, so that they keep together. */
export const groupOf = ({ pipeline, key }: SinkRow): string => sha256(`${pipeline}/${key}`);

/** A sink's methods, for one that sends a withdrawal as it does a row. */
export function sinkMethods<Value, Asks extends boolean = boolean>(
  { withdrawals = false }: SinkOptions,
  send: (rows: readonly Sent<Value, Asks>[], context: SinkContext) => Promise<void>,
): Pick<Sink<Value>, 'send' | 'withdraw'> {
  if (typeof withdrawals !== 'boolean') throw new DefinitionError("A sink's withdrawals must be true or false.");
  return { send, ...(withdrawals && { withdraw: send as NonNullable<Sink['withdraw']> }) };
}

/** Throws unless every row was sent. `reasons` has one for each row that was not, at its index. */
export function refuseUnsent(rows: readonly SinkRow[], reasons: readonly (string | undefined)[]): void {
  const unsent = rows.filter((_, index) => reasons[index] !== undefined);
  if (unsent.length > 0) throw new PartialSinkError(reasons.find((reason) => reason !== undefined) as string, unsent);
}

/** The start of a text, in at most this many bytes of UTF-8. */
export function cutTo(bytes: number, text: string): string {
  const room = Buffer.alloc(Math.min(bytes, Buffer.byteLength(text)));
  return room.toString('utf8', 0, room.write(text));
}

/** Checks an option that is a function from a row to a text, and then each of its answers. */
export function textFrom<Row>(
  make: ((row: Row) => string) | undefined,
  what: string,
): ((row: Row) => string) | undefined {
  if (make === undefined) return undefined;
  if (typeof make !== 'function') throw new DefinitionError(`${what} must be a function, such as (row) => row.key.`);
  return (row) => {
    const text: unknown = notPromise(make(row), what);
    if (typeof text === 'string') return text;
    throw new Error(`${what} gave ${text === null ? 'null' : typeof text}, not a text`);
  };
}
