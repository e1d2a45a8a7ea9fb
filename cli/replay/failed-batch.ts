import { readFileSync } from 'node:fs';
import type { KinesisStreamEvent, KinesisStreamRecord } from 'aws-lambda';
import { messageOf } from '../../functions/engine/errors.ts';
import type { RawEvent } from '../../functions/engine/source.ts';
import { eventsOfMessage } from '../../functions/handlers/aggregate/messages.ts';
import { plainEvents, type Reader } from '../../functions/handlers/aggregate/plain-records.ts';
import { type UserRecord, unpackKpl } from '../../functions/stream/kpl.ts';
import { decodeRecord, isPacked, type PackedRecord, RecordError, topicAt } from '../../functions/stream/record.ts';
import { CommandError } from '../errors.ts';
import type { Place } from './taken.ts';

export type FailedRecord = { readonly arrival: number; readonly raw: KinesisStreamRecord } & (
  | { readonly packed: PackedRecord }
  | { readonly plain: UserRecord[] }
  | { readonly damage: string }
);

export interface FailedEvent extends RawEvent {
  readonly source: string | undefined;
}

/** What a producer sent as one: an event, a message or a plain record. */
export interface Submission {
  readonly events: readonly FailedEvent[];
  /** How many of them aggregate has committed, as its own source cut them. */
  readonly taken: number;
  readonly arrival: number;
  /** What a producer's retry of it would also have. */
  readonly mark?: string;
  /** What a broker's copy of it would also have. */
  readonly id?: string | undefined;
}

function recordOf(raw: KinesisStreamRecord): FailedRecord {
  const { partitionKey, data: base64, approximateArrivalTimestamp } = raw.kinesis;
  const [data, arrival] = [Buffer.from(base64, 'base64'), Math.round(approximateArrivalTimestamp * 1000)];
  try {
    return isPacked(data)
      ? { raw, arrival, packed: decodeRecord(data) }
      : { raw, arrival, plain: unpackKpl({ partitionKey, data }) };
  } catch (error) {
    if (error instanceof RecordError) return { raw, arrival, damage: error.message };
    throw error;
  }
}

/** The records in an object that Lambda wrote to the failure bucket. */
export function recordsIn(file: string): FailedRecord[] {
  try {
    const { payload } = JSON.parse(readFileSync(file, 'utf8')) ?? {};
    // AWS writes the invocation as a text, and LocalStack as an object.
    const { Records }: Partial<KinesisStreamEvent> =
      (typeof payload === 'string' ? JSON.parse(payload) : payload) ?? {};
    if (!Array.isArray(Records)) throw new Error('it has no payload with records');
    return Records.map(recordOf);
  } catch (error) {
    const cause = error instanceof SyntaxError ? 'it has no JSON payload' : messageOf(error);
    throw new CommandError(`${file} cannot be read as a failed batch: ${cause}.`);
  }
}

/** A record's events as aggregate would read them. It has committed those before `place`. */
export function submissionsOf(record: FailedRecord, readers: ReadonlyMap<string, Reader>, place: Place): Submission[] {
  const { arrival, raw } = record;
  const { taken, within = 0 } = place;
  if ('damage' in record)
    return [{ arrival, taken, events: [{ source: undefined, text: '', problem: record.damage }] }];
  if ('plain' in record) {
    const events = Array.from(plainEvents(record.plain, [...readers.values()]), (event) => ({
      ...event,
      source: event.owner?.source.name,
    }));
    return [{ arrival, taken, events }];
  }
  const { packed } = record;
  if (packed.kind === 'tick') return [];
  const reader = readers.get(packed.source);
  const problems = new Map(packed.problems);
  const isAstray = raw.eventID?.startsWith('shardId-') && !raw.eventID.startsWith(`${packed.shard}:`);
  return [...packed.texts].flatMap((text, index) => {
    const [high, low = 0] = packed.ids?.subarray(index * 2, index * 2 + 2) ?? [];
    // The producer has sent it again, to the shard that owns its id.
    if (low !== 0 && isAstray) return [];
    const whole = { text, topic: topicAt(packed, index), problem: problems.get(index) };
    const isBinary = packed.messages?.binary?.includes(index) ?? false;
    const parts = reader && (isBinary || !whole.problem) && eventsOfMessage(reader, packed, index, isBinary, arrival);
    return {
      events: (parts || [whole]).map((event) => ({ ...event, source: reader?.source.name })),
      taken: index < taken ? Infinity : index === taken ? within : 0,
      arrival,
      mark: `${packed.producer}/${packed.shard}/${packed.counter}/${index}`,
      // With its text, since a rejected event may have been mended and sent again under its id.
      id: low === 0 ? undefined : `${high} ${low} ${text}`,
    };
  });
}
