import { SECOND, toMillis } from '../../functions/engine/time/duration.ts';
import { type Load, modelUsage, monthlyBill, SMALLEST_FLINK, totalOf } from '../cost-model.ts';
import { print } from '../output.ts';

export function cost({ window, ...flags }: Omit<Load, 'windowSeconds'> & { window: string }): Promise<void> {
  const load = { ...flags, windowSeconds: toMillis(window, '--window', 1) / SECOND };
  const bill = monthlyBill(load, modelUsage(load));
  const lines = Object.entries({ ...bill, 'Windrow in all': totalOf(bill), 'Smallest Managed Flink': SMALLEST_FLINK });
  return print([
    'USD a month at list prices in us-east-1, from a model of one sensor-average pipeline:',
    ...lines.map(([name, usd]) => `${name.padEnd(24)}${usd.toFixed(2).padStart(10)}`),
    'It leaves out later stages, and process, alarms and joins, whose commits hold every value.',
  ]);
}
