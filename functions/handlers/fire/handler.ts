import { MINUTE } from '../../engine/time/duration.ts';
import { readCursor } from '../../state/cursor.ts';
import { readLedger } from '../../state/ledger.ts';
import { unitsOf } from '../../state/unit.ts';
import { wakeUp } from '../../stream/queue.ts';
import { AttachedStream } from '../attached-stream.ts';
import { boundsOf } from '../bounds.ts';
import type { Dependencies } from '../dependencies.ts';
import { Deployment } from './deployment.ts';
import { Dispatcher, type GroupCall, groupCallsIn } from './dispatcher.ts';
import { failureBucketIn, reportFailedBatch } from './failed-batches.ts';
import { Log } from './log.ts';
import { DEFAULT_MEMORY, MB } from './memory.ts';
import { Scheduler } from './scheduler.ts';
import { type Crew, Shift, stopTimeOf } from './shift.ts';
import { type Invocation, Worker } from './worker.ts';

/** The parts of Lambda's context that fire reads. Without them, it takes the limits of the deployed function. */
export interface FireContext {
  getRemainingTimeInMillis?(): number;
  readonly memoryLimitInMB?: string | number;
  /** Not Lambda's: the exact deadline, from a caller that will release this invocation's claims if it dies. */
  readonly endsAt?: number;
}

const TIME_LIMIT = 2 * MINUTE;
/**
 * Each shard's commits may wake fire, and each survey reads every shard. So with more than a few shards, surveys are kept
 * apart by a time that grows with their number.
 */
const SURVEY_PAUSE = { fromShards: 5, millisAShard: 25 };
/** Wake-ups could fill every such pause, so a sweep is not put off unless this instance has just had one. */
const SWEEP_AGAIN = MINUTE / 2;

async function serveGroup(call: GroupCall, { worker, needs }: Crew, invocation: Invocation): Promise<void> {
  const { table, clock, timers } = needs;
  const stopAt = stopTimeOf(invocation, clock.now());
  let turns = 0;
  do {
    const { accounts, version: ledgerVersion } = await readLedger(table);
    const account = accounts.get(call.stateId);
    const unit = account && unitsOf(call.stateId, account.grouping).find(({ name }) => name === call.unit);
    if (!account || !unit) break;
    const charge = { unit, cursor: await readCursor(table, unit), account, ledgerVersion };
    const need = worker.needOf(charge, call.isFresh && turns === 0);
    if (!need || need === 'wait' || !(await worker.serve(charge, need, invocation))) break;
    turns++;
  } while (clock.now() < stopAt);
  if (turns > 0) await timers.send([wakeUp(0)]);
}

/**
 * Closes the windows that are due. Wake-ups and the sweep may come in any number. A message from the groups queue has
 * the invocation serve that group alone, and any other is a wake-up. An event from S3 tells of a failed batch, and any
 * other with no messages is the sweep.
 * @example
 * const { dependencies } = createHarness(sensorAverage);
 * await createFireHandler(dependencies)();
 */
export function createFireHandler(
  dependencies: Dependencies,
): (event?: unknown, context?: FireContext) => Promise<void> {
  const { table, clock, groupCalls } = dependencies;
  const deployment = new Deployment(dependencies);
  const stream = new AttachedStream(dependencies);
  const needs = { ...dependencies, stream, log: new Log(table, boundsOf(dependencies).passBytes) };
  const crew: Crew = {
    deployment,
    worker: new Worker(deployment, needs),
    scheduler: new Scheduler(deployment.pipelines, dependencies),
    dispatcher: groupCalls && new Dispatcher(groupCalls, dependencies),
    needs,
  };
  let [surveyAt, sweptAt] = [-Infinity, -Infinity];

  return async (event, context) => {
    const bucket = failureBucketIn(event);
    if (bucket !== undefined) return reportFailedBatch(bucket, deployment, needs);
    const now = clock.now();
    const invocation = {
      deadline: context?.endsAt ?? now + (context?.getRemainingTimeInMillis?.() ?? TIME_LIMIT),
      memory: Number(context?.memoryLimitInMB) * MB || DEFAULT_MEMORY,
    };
    const calls = groupCallsIn(event);
    for (const call of calls) await serveGroup(call, crew, invocation);
    if (calls.length > 0) return;
    const cause = (event as { Records?: unknown } | undefined)?.Records ? 'wake-up' : 'sweep';
    if (cause === 'sweep' && now - sweptAt >= SWEEP_AGAIN) sweptAt = now;
    else if (now < surveyAt) return crew.scheduler.wakeAt(surveyAt);
    const shift = new Shift(crew, invocation);
    await shift.work(cause);
    surveyAt = shift.shards < SURVEY_PAUSE.fromShards ? -Infinity : now + shift.shards * SURVEY_PAUSE.millisAShard;
  };
}
