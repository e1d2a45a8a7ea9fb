import type { KinesisStreamEvent } from 'aws-lambda';
import { definitionsOf } from '../../engine/builder/pipeline.ts';
import { wakeUp } from '../../stream/queue.ts';
import type { Dependencies } from '../dependencies.ts';
import { Committer } from './committer.ts';

/** Without `deliveries`, a command that the API function did not send is lost. */
export type AggregateDependencies = Omit<Dependencies, 'deliveries' | 'keepResults'> &
  Partial<Pick<Dependencies, 'deliveries'>>;

/** Folds a batch of one shard's records into commits. It throws to have the batch tried again, from where they end. */
export function createAggregateHandler(
  dependencies: AggregateDependencies,
): (event: KinesisStreamEvent) => Promise<void> {
  const committer = new Committer(definitionsOf(dependencies.pipelines), dependencies);
  return async ({ Records }) => {
    const [shard] = Records[0]?.eventID.split(':') ?? [];
    if (shard === undefined) return;
    const records = Records.map(({ kinesis }) => ({
      sequence: kinesis.sequenceNumber,
      arrival: Math.round(kinesis.approximateArrivalTimestamp * 1000),
      partitionKey: kinesis.partitionKey,
      data: Buffer.from(kinesis.data, 'base64'),
    }));
    if ((await committer.commit(shard, records, Records[0]?.eventSourceARN)) === 'concerns fire')
      await dependencies.timers.send([wakeUp(0)]);
  };
}
