import { ChangeMessageVisibilityCommand, SendMessageBatchCommand, type SQSClient } from '@aws-sdk/client-sqs';
import { inBatches } from '../engine/batches.ts';
import { mapConcurrently } from '../stream/concurrency.ts';
import type { Message, Queue } from '../stream/queue.ts';

const BATCH = { count: 10, bytes: 256 * 1024 };

export class SqsQueue implements Queue {
  readonly #client: SQSClient;
  readonly #url: string;

  constructor(client: SQSClient, url: string) {
    this.#client = client;
    this.#url = url;
  }

  async send(messages: readonly Message[]): Promise<void> {
    const batches = inBatches(messages, BATCH, ({ body }) => Buffer.byteLength(body));
    await mapConcurrently(batches, async (batch) => {
      const Entries = batch.map(({ body, delaySeconds }, index) => ({
        Id: String(index),
        MessageBody: body,
        DelaySeconds: delaySeconds,
      }));
      const { Failed = [] } = await this.#client.send(new SendMessageBatchCommand({ QueueUrl: this.#url, Entries }));
      if (Failed[0]) throw new Error(`SQS refused ${Failed.length} of ${batch.length} messages: ${Failed[0].Code}`);
    });
  }

  async postpone(receiptHandle: string, seconds: number): Promise<void> {
    await this.#client.send(
      new ChangeMessageVisibilityCommand({
        QueueUrl: this.#url,
        ReceiptHandle: receiptHandle,
        VisibilityTimeout: seconds,
      }),
    );
  }
}
