import { sensorAverage, topAddresses } from '../../functions/index.ts';
import { txLine } from '../oracles/tangle.ts';
import { seeded } from '../support/random.ts';
import { declaredStats, ownStats, tooWarm } from './jobs.ts';
import { nexmark } from './nexmark.ts';

export const START = 1_700_002_800_000;

export const readings = (devices: number, seconds: number, rate = 1000) => ({
  job: sensorAverage,
  rate,
  seconds,
  lines() {
    const random = seeded('readings');
    return (i: number) =>
      `0013a200/0x${(i % devices).toString(16)}/temp,${random.int(1500, 3000) / 100},${START + Math.floor((i * 1000) / rate)}`;
  },
  /** What the peers' rows must agree with, besides the end. Hundredths leave the order of additions out of it. */
  fieldsOf: ({ key, value }) => [
    key,
    value.count,
    ...[value.mean * value.count, value.min, value.max].map((n) => Math.round(n * 100)),
  ],
});

/** The same readings, among five fields that no job reads. */
const asJson = (workload, job) => ({
  ...workload,
  job,
  lines() {
    const lineAt = workload.lines();
    const random = seeded('other fields');
    return (i: number) => {
      const [device, value, time] = lineAt(i).split(',');
      return JSON.stringify({
        device,
        site: `plant-${i % 20}`,
        seq: i,
        value: Number(value),
        unit: 'celsius',
        battery: random.int(250, 330) / 100,
        ok: random.chance(0.99),
        time: Number(time),
      });
    };
  },
});

const transactions = (slide: string, rate = 50) => ({
  job: topAddresses.with({ time: 'event', slide }),
  rate,
  seconds: 3 * 3600,
  lines() {
    const random = seeded('transactions');
    const letters = () => Array.from({ length: 81 }, () => random.pick([...'ABCDEFGHIJKLMNOPQRSTUVWXYZ9'])).join('');
    const addresses: string[] = [];
    return (i: number) => {
      // Zipf with exponent 1, by the inverse of its continuous form.
      const rank = Math.floor(100_001 ** random.next());
      addresses[rank] ??= letters();
      return txLine(i, addresses[rank], START + (i * 1000) / rate);
    };
  },
  fieldsOf: ({ value }) => value.flatMap(Object.values),
});

const A = readings(1000, 3000);

export const WORKLOADS = {
  A,
  tenthOfA: readings(1000, 300),
  trickle: readings(5, 3000, 1),
  B: transactions('30s'),
  slowB: transactions('30s', 10),
  tumblingB: transactions('1h'),
  C: readings(1_000_000, 250, 4000),
  J: asJson(A, declaredStats),
  K: asJson(A, ownStats),
  alarm: { ...A, job: tooWarm, fieldsOf: ({ key, value }) => [key, value.state] },
  ...nexmark(START),
};

/** Every key has one reading, and all are in one window, or one session each that is open when the last begins. */
export const oneEach = (keys: number, settings: object) => ({
  ...readings(keys, 250, keys / 250),
  job: sensorAverage.with(settings),
});

export function linesOf({ lines, rate, seconds }, count = rate * seconds): string[] {
  const lineAt = lines();
  return Array.from({ length: count }, (_, i) => lineAt(i));
}
