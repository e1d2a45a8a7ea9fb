import { randomBytes } from 'node:crypto';
import {
  type AttributeValue,
  BatchWriteItemCommand,
  type DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  type WriteRequest,
} from '@aws-sdk/client-dynamodb';
import { inBatches } from '../engine/batches.ts';
import type { Condition, Item, Key, ObjectStore, Query, Table } from '../state/table.ts';
import { backOff } from '../stream/back-off.ts';
import { systemClock } from '../stream/clock.ts';
import { mapConcurrently } from '../stream/concurrency.ts';

type Attributes = Record<string, AttributeValue>;

const BATCH = { count: 25, bytes: 2 * 1024 * 1024 };
const BATCH_ATTEMPTS = 12;

const ABSENT = 'attribute_not_exists(pk)';
/** The SDK retries a write that may have been applied; the retry must not fail on the item that it wrote itself. */
const WRITTEN_BY_THIS_CALL = 'writer = :writer';

const keyOf = ({ pk, sk }: Key): Attributes => ({ pk: { S: pk }, sk: { S: sk } });

const attributesOf = (item: Item): Attributes => ({
  ...keyOf(item),
  data: { B: item.data },
  ...(item.stamp !== undefined && { stamp: { N: String(item.stamp) } }),
  ...(item.expiresAt !== undefined && { ttl: { N: String(Math.ceil(item.expiresAt / 1000)) } }),
});

const itemOf = ({ pk, sk, data, stamp, ttl }: Attributes): Item => ({
  pk: pk?.S ?? '',
  sk: sk?.S ?? '',
  data: data?.B ?? new Uint8Array(),
  stamp: stamp && Number(stamp.N),
  expiresAt: ttl && Number(ttl.N) * 1000,
});

function clauseOf(condition: Condition): { clause: string; stamp?: number } {
  if (condition === 'absent') return { clause: ABSENT };
  if ('stampIs' in condition) return { clause: 'stamp = :stamp', stamp: condition.stampIs };
  return { clause: `${ABSENT} OR stamp <= :stamp`, stamp: condition.stampAtMost };
}

function rangeOf({ from, to }: Query): string {
  if (from && to) return ' AND sk BETWEEN :from AND :to';
  if (from) return ' AND sk >= :from';
  return to ? ' AND sk <= :to' : '';
}

export class DynamoTable implements Table {
  readonly objects: ObjectStore | undefined;
  readonly #client: DynamoDBClient;
  readonly #name: string;

  constructor(client: DynamoDBClient, name: string, objects?: ObjectStore) {
    this.objects = objects;
    this.#client = client;
    this.#name = name;
  }

  async get(key: Key): Promise<Item | undefined> {
    const command = new GetItemCommand({ TableName: this.#name, Key: keyOf(key), ConsistentRead: true });
    const reply = await this.#client.send(command);
    return reply.Item && itemOf(reply.Item);
  }

  async *query(query: Query): AsyncIterable<Item> {
    const { pk, from, to } = query;
    if (from && to && from > to) return;
    let ExclusiveStartKey: Attributes | undefined;
    do {
      const page = await this.#client.send(
        new QueryCommand({
          TableName: this.#name,
          KeyConditionExpression: `pk = :pk${rangeOf(query)}`,
          ExpressionAttributeValues: {
            ':pk': { S: pk },
            ...(from && { ':from': { S: from } }),
            ...(to && { ':to': { S: to } }),
          },
          ScanIndexForward: !query.descending,
          Limit: query.pageSize,
          ConsistentRead: true,
          ExclusiveStartKey,
        }),
      );
      yield* (page.Items ?? []).map(itemOf);
      ExclusiveStartKey = page.LastEvaluatedKey;
    } while (ExclusiveStartKey);
  }

  async putIf(item: Item, condition: Condition): Promise<boolean> {
    const writer = { B: randomBytes(8) };
    const { clause, stamp } = clauseOf(condition);
    const command = new PutItemCommand({
      TableName: this.#name,
      Item: { ...attributesOf(item), writer },
      ConditionExpression: `${clause} OR ${WRITTEN_BY_THIS_CALL}`,
      ExpressionAttributeValues: { ':writer': writer, ...(stamp !== undefined && { ':stamp': { N: String(stamp) } }) },
    });
    try {
      await this.#client.send(command);
      return true;
    } catch (error) {
      if ((error as Error).name === 'ConditionalCheckFailedException') return false;
      throw error;
    }
  }

  async putAll(items: readonly Item[]): Promise<void> {
    await mapConcurrently(
      inBatches(items, BATCH, (item) => item.data.length),
      (batch) => this.#write(batch.map((item) => ({ PutRequest: { Item: attributesOf(item) } }))),
    );
  }

  async deleteAll(keys: readonly Key[]): Promise<void> {
    await mapConcurrently(inBatches(keys, BATCH), (batch) =>
      this.#write(batch.map((key) => ({ DeleteRequest: { Key: keyOf(key) } }))),
    );
  }

  async #write(requests: WriteRequest[]): Promise<void> {
    let unprocessed = requests;
    for (let attempt = 0; attempt < BATCH_ATTEMPTS; attempt++) {
      if (attempt > 0) await systemClock.sleep(backOff(attempt - 1, 2000));
      const reply = await this.#client.send(new BatchWriteItemCommand({ RequestItems: { [this.#name]: unprocessed } }));
      unprocessed = reply.UnprocessedItems?.[this.#name] ?? [];
      if (unprocessed.length === 0) return;
    }
    throw new Error(`DynamoDB is throttling: ${unprocessed.length} writes were left after ${BATCH_ATTEMPTS} attempts`);
  }
}
