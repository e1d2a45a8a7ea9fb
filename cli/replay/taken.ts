import type { KinesisStreamRecord } from 'aws-lambda';
import { nothingTaken, type Taken } from '../../functions/state/taken.ts';
import { streamNameIn } from '../../functions/stream/stream.ts';
import { lacksRoute, type StackClient } from '../remote/client.ts';

/** How far into a record aggregate has come: past this many events, and this many more `within` the next if it is a message. */
export interface Place {
  readonly taken: number;
  readonly within?: number;
}

/** Asks the stack which records of a failed batch it has committed. */
export async function askTaken(
  client: StackClient,
  records: readonly { raw: KinesisStreamRecord; arrival: number }[],
): Promise<Taken> {
  const [first, last] = [records[0]?.raw, records.at(-1)?.raw];
  if (!first || !last) return nothingTaken(true);
  const [shard = ''] = first.eventID?.split(':') ?? [];
  if (!shard.startsWith('shardId-')) return nothingTaken(false);
  const query = new URLSearchParams({
    stream: streamNameIn(first.eventSourceARN) ?? '',
    first: first.kinesis.sequenceNumber,
    last: last.kinesis.sequenceNumber,
  });
  // It tells apart streams that had one name.
  const arrival = records.at(-1)?.arrival;
  if (arrival) query.set('arrival', String(arrival));
  return client.call<Taken>(`/taken/${encodeURIComponent(shard)}?${query}`).catch((error) => {
    if (lacksRoute(error)) return nothingTaken(false);
    throw error;
  });
}

export function placeIn({ whole, parts }: Taken, sequence: string): Place {
  const isWhole = whole.some(([from, to]) => BigInt(from) <= BigInt(sequence) && BigInt(sequence) <= BigInt(to));
  return isWhole ? { taken: Infinity } : (parts.findLast((part) => part.sequence === sequence) ?? { taken: 0 });
}
