import { setTimeout } from 'node:timers/promises';
import { type AttributeValue, DeleteItemCommand, ScanCommand } from '@aws-sdk/client-dynamodb';
import { GetRecordsCommand, GetShardIteratorCommand } from '@aws-sdk/client-kinesis';
import { messageOf } from '../../functions/engine/errors.ts';
import { HOUR, MINUTE } from '../../functions/engine/time/duration.ts';
import { loadShard } from '../../functions/handlers/aggregate/shard-state.ts';
import { readLedger } from '../../functions/state/ledger.ts';
import { TABLE_SCHEMA } from '../../functions/state/table.ts';
import { mapConcurrently } from '../../functions/stream/concurrency.ts';
import type { Telemetry } from '../../functions/stream/telemetry.ts';
import { LOCAL_NAME, type Services } from './services.ts';

/** A step looks at this many items or records, and the emulators then serve the functions for a while. */
const STEP = { size: 100, pause: 20 };
/** Compacting rewrites the whole table, so it is done once this share of the items has gone. */
const COMPACT_AT = 0.1;

export interface ExpiryPace {
  /**
   * How long the stack runs between noting the time and deleting what had expired by then. One that was stopped or asleep
   * for a week has commits that have expired, and that fire must first save.
   */
  readonly grace: number;
  /** Between passes. */
  readonly rest: number;
}

/** Deletes the items that had expired by `time`, as DynamoDB's TTL would. Gives the share of all items that they were. */
async function deleteExpired({ dynamo }: Services, time: number, signal: AbortSignal): Promise<number> {
  const isExpired = '#ttl <= :time';
  const request = {
    TableName: LOCAL_NAME,
    ExpressionAttributeNames: { '#ttl': TABLE_SCHEMA.timeToLive },
    ExpressionAttributeValues: { ':time': { N: String(Math.floor(time / 1000)) } },
  };
  // An item may have been written again since the scan saw it.
  const remove = (Key: Record<string, AttributeValue>): Promise<unknown> =>
    dynamo.send(new DeleteItemCommand({ ...request, Key, ConditionExpression: isExpired })).catch((error) => {
      if (error.name !== 'ConditionalCheckFailedException') throw error;
    });
  const ProjectionExpression = `${TABLE_SCHEMA.partitionKey}, ${TABLE_SCHEMA.sortKey}`;
  const scan = { ...request, ProjectionExpression, FilterExpression: isExpired, Limit: STEP.size };
  let ExclusiveStartKey: Record<string, AttributeValue> | undefined;
  let [scanned, expired] = [0, 0];
  do {
    const page = await dynamo.send(new ScanCommand({ ...scan, ExclusiveStartKey }));
    expired += (await mapConcurrently(page.Items ?? [], remove)).length;
    scanned += page.ScannedCount ?? 0;
    ExclusiveStartKey = page.LastEvaluatedKey;
    await setTimeout(STEP.pause, undefined, { signal });
  } while (ExclusiveStartKey);
  return expired / Math.max(1, scanned);
}

/**
 * Kinesalite deletes a record that is past its retention only when a read passes over it. Such a read looks like one at
 * the shard's end, so only a shard with a recent record, at which to stop, is read.
 */
async function trimStream({ kinesis, table }: Services, signal: AbortSignal): Promise<void> {
  const ledger = await readLedger(table);
  for (const ShardId of ledger.shards.keys()) {
    const { clock, sequence } = (await loadShard(table, ShardId, ledger)).head;
    if (sequence === undefined || clock < Date.now() - 12 * HOUR) continue;
    const start = { StreamName: LOCAL_NAME, ShardId, ShardIteratorType: 'TRIM_HORIZON' } as const;
    let { ShardIterator } = await kinesis.send(new GetShardIteratorCommand(start));
    while (ShardIterator) {
      const page = await kinesis.send(new GetRecordsCommand({ ShardIterator, Limit: STEP.size }));
      ShardIterator = page.Records?.length ? undefined : page.NextShardIterator;
      await setTimeout(STEP.pause, undefined, { signal });
    }
  }
}

/** Keeps what has expired out of the data folder. Resolves once `signal` has stopped it. */
export async function clearExpired(
  services: Services,
  telemetry: Telemetry,
  signal: AbortSignal,
  { grace, rest }: ExpiryPace = { grace: 5 * MINUTE, rest: HOUR },
): Promise<void> {
  let uncompacted = 0;
  while (!signal.aborted) {
    try {
      const time = Date.now();
      await setTimeout(grace, undefined, { signal });
      uncompacted += await deleteExpired(services, time, signal);
      if (uncompacted >= COMPACT_AT) {
        await services.compactTable();
        uncompacted = 0;
      }
      await trimStream(services, signal);
    } catch (error) {
      if (!signal.aborted) telemetry.warn('What has expired could not be deleted', { reason: messageOf(error) });
    }
    await setTimeout(rest, undefined, { signal }).catch(() => {});
  }
}
