/** Turns a load and its usage into a month's bill. */
import type { HandlerName } from '../config/function-sizes.ts';
import { stagesOf } from '../functions/engine/definition.ts';
import { operatorOf } from '../functions/engine/operators/index.ts';
import { type Load, sumOf } from './cost-load.ts';
import type { Usage } from './cost-usage.ts';

/** List prices in us-east-1, in USD, before any discount for volume. */
const PRICE = {
  shardHour: 0.015,
  putUnit: 0.014e-6,
  gbSecond: 0.0000133334,
  call: 0.2e-6,
  writeUnit: 0.625e-6,
  readUnit: 0.125e-6,
  tableGb: 0.25 + 0.2,
  objectPut: 5e-6,
  objectGet: 0.4e-6,
  objectGb: 0.023,
  sqsRequest: 0.4e-6,
  request: { http: 1e-6, rest: 3.5e-6 },
  task: 7.21,
  address: 3.65,
  natGateway: 32.85,
  logGb: 0.5,
  metric: 0.3,
  alarm: 0.1,
  secret: 0.4,
};

/**
 * How long each function runs, in milliseconds: for a call, for each event, and for each object that it waits for. Fire
 * reads eight objects at a time. These are assumed, not measured.
 */
const LAMBDA_MILLIS = {
  Aggregate: { call: 50, event: 0.005, object: 30 },
  Fire: { call: 100, event: 0.001, object: 3 },
  Deliver: { call: 100, event: 0, object: 0 },
  Api: { call: 25, event: 0.005, object: 0 },
} satisfies Record<HandlerName, object>;

export const SMALLEST_FLINK = 165.6;

const HOURS = 730;
const SECONDS = HOURS * 3600;
const GB = 2 ** 30;
/** An alarm is billed for each metric that it reads. */
const ALARMED_METRICS = 19;
/** Lambda's own lines for a call, and any metric. */
const LOG_BYTES_A_CALL = 500;
/** A producer gathers events for 100 ms, into records that are billed by 25 KB. */
const PUTS = { aSecond: 10, bytes: 25_000 };

/** USD a month for this many write units a second. */
export const monthlyWrites = (units: number): number => units * PRICE.writeUnit * SECONDS;

/** USD a month, by service. */
export function monthlyBill(load: Load, usage: Usage): Record<string, number> {
  const { bridges, shards, hasNatGateway } = load;
  const sources = [...load.sources.values()];
  const events = sumOf(sources, ({ rate }) => rate);
  const requests = sumOf(sources, (source) => source.requests);
  const work = [
    ['Aggregate', usage.aggregateCalls, events, usage.objectPuts],
    ['Fire', usage.fireCalls, events, usage.objectGets],
    ['Deliver', usage.deliverCalls, 0, 0],
    ['Api', requests, sumOf(sources, ({ via, rate }) => (via === 'http' ? rate : 0)), 0],
  ] as const;
  const calls = sumOf(work, ([, count]) => count);
  const gbSeconds = sumOf(work, ([name, ownCalls, ownEvents, objects]) => {
    const { call, event, object } = LAMBDA_MILLIS[name];
    return (load.gigabytes[name] * (ownCalls * call + ownEvents * event + objects * object)) / 1000;
  });
  const putUnits = sumOf(sources, ({ via, rate, eventBytes, hasIds, requests: own }) => {
    const puts = via === 'http' ? own : Math.min(rate, PUTS.aSecond);
    // Events with ids are shared among the shards by their hash.
    return Math.min(rate, puts * (hasIds ? shards : 1)) + (rate * eventBytes) / PUTS.bytes;
  });
  // Five long polls of 20 s on each queue.
  const hasGroups = load.pipelines.some(({ definition }) =>
    stagesOf(definition).some((each) => operatorOf(each).groups > 1),
  );
  const idlePolls = (hasGroups ? 3 : 2) * (5 / 20);
  return {
    Kinesis: shards * HOURS * PRICE.shardHour + putUnits * SECONDS * PRICE.putUnit,
    'API Gateway': requests * SECONDS * PRICE.request[load.api],
    DynamoDB:
      monthlyWrites(usage.writeUnits) +
      usage.readUnits * PRICE.readUnit * SECONDS +
      (usage.tableBytes / GB) * PRICE.tableGb,
    S3:
      (usage.objectPuts * PRICE.objectPut + usage.objectGets * PRICE.objectGet) * SECONDS +
      (usage.objectBytes / GB) * PRICE.objectGb,
    Lambda: (gbSeconds * PRICE.gbSecond + calls * PRICE.call) * SECONDS,
    SQS: (idlePolls + usage.messages * 3) * SECONDS * PRICE.sqsRequest,
    'Fargate and addresses':
      bridges * PRICE.task + (hasNatGateway ? PRICE.natGateway + PRICE.address : bridges * PRICE.address),
    // A metric is billed only for the hours in which it is sent, so that of a bridge's losses is left out.
    CloudWatch:
      (4 + bridges) * PRICE.metric +
      (ALARMED_METRICS + 2 * bridges) * PRICE.alarm +
      (((calls * LOG_BYTES_A_CALL + usage.loggedBytes) * SECONDS) / GB) * PRICE.logGb,
    'Secrets Manager': (2 + bridges) * PRICE.secret,
  };
}

export const totalOf = (bill: Record<string, number>): number => sumOf(Object.values(bill), (cost) => cost);
