import type { SQSBatchResponse, SQSEvent, SQSRecord } from 'aws-lambda';
import { definitionsOf } from '../../engine/builder/pipeline.ts';
import { messageOf } from '../../engine/errors.ts';
import type { Dependencies } from '../dependencies.ts';
import { createAttempter, SEND_TIMEOUT } from './attempt.ts';
import { settleCandidates } from './candidates.ts';
import { OVERTAKEN } from './commander.ts';
import { DeliveryList } from './delivery-list.ts';
import { type Delivery, labelSinks, toMessage } from './enqueue.ts';
import { isOvertaken, pauseAfter } from './retries.ts';
import type { SinkDependencies } from './sink-context.ts';

export type DeliverDependencies = SinkDependencies & Pick<Dependencies, 'pipelines' | 'keepResults'>;

type Handled = 'settled' | { readonly retryUntil: number };

const AGAIN: Handled = { retryUntil: Infinity };
const HANG_MILLIS = 3000;

/**
 * Hands queued rows to their sinks. A message that keeps failing is moved to the dead letters by its queue.
 * @example
 * const { dependencies } = createHarness(sensorAverage);
 * const { batchItemFailures } = await createDeliverHandler(dependencies)(sqsEvent([]));
 */
export function createDeliverHandler(
  dependencies: DeliverDependencies,
): (event: SQSEvent) => Promise<SQSBatchResponse> {
  const { deliveries, telemetry, clock } = dependencies;
  const definitions = new Map(definitionsOf(dependencies.pipelines).map((each) => [each.name, each]));
  const sinks = new Map(Array.from(definitions, ([name, definition]) => [name, labelSinks(definition)]));
  const attempt = createAttempter(dependencies, HANG_MILLIS);
  const list = new DeliveryList(dependencies);

  async function deliver(delivery: Delivery): Promise<Handled> {
    const definition = definitions.get(delivery.pipeline);
    const sink = sinks.get(delivery.pipeline)?.get(delivery.sink);
    if (!definition || !sink)
      throw new Error(`the pipeline ${delivery.pipeline} no longer has the sink ${delivery.sink}`);
    const expires = sink.expiresAfter !== undefined;
    // A sink with no expiry wants every row, however old.
    const isStale = expires && (await isOvertaken(definition, delivery, dependencies));
    const result = isStale ? OVERTAKEN : await attempt(sink, delivery, SEND_TIMEOUT);
    // Listing every success would cost a write for each message. Commands, which expire, are few.
    if (result.outcome !== 'sent' || expires) await list.addAttempt(delivery, result);
    if (result.outcome !== 'retrying') return 'settled';
    if (!result.unsent) return { retryUntil: delivery.issuedAt + (sink.expiresAfter ?? Infinity) };
    // The rest gets all of its attempts anew, which must end, since it is smaller each time.
    await deliveries.send([{ ...toMessage({ ...delivery, rows: result.unsent }), delaySeconds: 1 }]);
    return 'settled';
  }

  async function command({ pipeline, rows }: Delivery): Promise<Handled> {
    const definition = definitions.get(pipeline);
    if (!definition) throw new Error(`the pipeline ${pipeline} is no longer deployed`);
    return (await settleCandidates(definition, rows, { ...dependencies, attempt, list })) ? 'settled' : AGAIN;
  }

  async function take(body: string): Promise<Handled> {
    const delivery: Delivery = JSON.parse(body);
    if (delivery.version !== 1 && delivery.version !== 2) {
      throw new Error(`the message has format version ${delivery.version}, not 1 or 2`);
    }
    return delivery.kind === 'candidates' ? command(delivery) : deliver(delivery);
  }

  function report(error: unknown): void {
    const reason = error instanceof SyntaxError ? 'the message is not JSON' : messageOf(error);
    telemetry.error('A delivery could not be attempted', { reason });
  }

  async function isSettled({ body, receiptHandle, attributes }: SQSRecord): Promise<boolean> {
    const handled = (await take(body).catch(report)) ?? AGAIN;
    if (handled === 'settled') return true;
    const pause = pauseAfter(Number(attributes.ApproximateReceiveCount), handled.retryUntil - clock.now());
    await deliveries.postpone(receiptHandle, pause);
    return false;
  }

  return async ({ Records }) => {
    // All at once, so that a dead sink's timeout holds up no other.
    const settled = await Promise.all(Records.map((record) => isSettled(record).catch(report)));
    return {
      batchItemFailures: Records.filter((_, i) => !settled[i]).map((record) => ({ itemIdentifier: record.messageId })),
    };
  };
}
