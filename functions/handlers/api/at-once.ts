import { type Definition, sourcesOf } from '../../engine/definition.ts';
import { messageOf } from '../../engine/errors.ts';
import { commandRow } from '../../engine/operators/each/command.ts';
import { operatorOf } from '../../engine/operators/index.ts';
import type { RawEvent } from '../../engine/source.ts';
import { mapConcurrently } from '../../stream/concurrency.ts';
import type { RequestMark } from '../../stream/record.ts';
import { boundsOf } from '../bounds.ts';
import { createAttempter } from '../deliver/attempt.ts';
import { Commander } from '../deliver/commander.ts';
import { DeliveryList } from '../deliver/delivery-list.ts';
import type { SinkDependencies } from '../deliver/sink-context.ts';
import type { Dependencies } from '../dependencies.ts';
import { firstValues } from './first-values.ts';

type Needs = SinkDependencies & Pick<Dependencies, 'keepResults'>;

/** How long a pipeline's code may keep the thread for one event, or a sink for one send. Orion waits only 5 s. */
const HANG_MILLIS = 1000;

/** Runs an `atOnce` pipeline on events that are already in Kinesis. A send not done by `sendBy` goes to the queue. */
export type Actor = (
  definition: Definition,
  source: string,
  events: readonly RawEvent[],
  request: RequestMark,
  sendBy: number,
) => Promise<void>;

/** It never fails the request: aggregate sees the same events, and has deliver finish whatever is left undone. */
export function createActor(needs: Needs): Actor {
  const { clock, telemetry } = needs;
  const tools = { ...needs, attempt: createAttempter(needs, HANG_MILLIS), list: new DeliveryList(needs) };
  const hangMillis = Math.min(HANG_MILLIS, boundsOf(needs).hangMillis);

  return async (definition, name, events, request, sendBy) => {
    const { quiet } = operatorOf(definition);
    const source = sourcesOf(definition).find((each) => each.name === name);
    if (quiet === undefined || !source) return;
    const commander = new Commander(definition, quiet, { startBy: sendBy, endBy: sendBy }, tools);
    const values = await firstValues(definition, source, events, request.at, { clock, sendBy, hangMillis });
    const failures: unknown[] = [];
    const fail = (error: unknown): void => void failures.push(error);
    const sends: Promise<unknown>[] = [];
    // Claims go at the table's pace, so little is in hand when the time is up. They do not wait for a slow sink.
    await mapConcurrently(values, async (emitted) => {
      if (clock.now() >= sendBy) return;
      const row = commandRow(definition, request.id, emitted);
      if (await commander.claim(row).catch(fail)) sends.push(commander.send(row).catch(fail));
    });
    await Promise.all(sends);
    if (failures.length > 0) {
      telemetry.warn('Commands were left for deliver', { pipeline: definition.name, reason: messageOf(failures[0]) });
    }
  };
}
