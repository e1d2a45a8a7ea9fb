import type { WindrowConfig } from '../../functions/config.ts';
import { DefinitionError } from '../../functions/engine/errors.ts';
import { toMillis } from '../../functions/engine/time/duration.ts';
import { sensorAverage } from '../../functions/pipelines/sensors.ts';
import { type Load, loadOf, sumOf, type Traffic } from '../cost-load.ts';
import { monthlyBill, SMALLEST_FLINK, totalOf } from '../cost-model.ts';
import { stageLoadsOf } from '../cost-stages.ts';
import { modelUsage } from '../cost-usage.ts';
import { print } from '../output.ts';

interface Flags extends Traffic {
  readonly config?: string;
  readonly window?: string;
}

const THROTTLE = 500;
const WAYS = { bridge: 'by a bridge', kinesis: 'written to Kinesis' };

const amount = (number: number): string => number.toLocaleString('en-US', { maximumSignificantDigits: 3 });

async function loadFor({ config: file, window, ...traffic }: Flags): Promise<Load> {
  if (file !== undefined) {
    if (window !== undefined) throw new DefinitionError("--window has no effect on a config's pipelines: take it out.");
    return loadOf((await import('../../config/load.ts')).loadConfig(file), traffic);
  }
  const config: WindrowConfig = {
    pipelines: [sensorAverage.with({ window: toMillis(window ?? '5m', '--window', 1) })],
  };
  const comesOtherwise = [...(traffic.via?.values() ?? [])].some((way) => way !== 'bridge') || traffic.perRequest;
  return loadOf(config, { bridges: comesOtherwise ? 0 : 1, ...traffic });
}

/** What the figures rest on, so that a wrong guess is seen. */
function describe(load: Load): string[] {
  const sources = [...load.sources].map(([name, { rate, eventBytes, via, requests, hasIds }]) => {
    if (rate === 0) return `  ${name}: no events`;
    const way = via === 'http' ? `in ${amount(requests)} HTTP requests` : WAYS[via];
    return `  ${name}: ${amount(rate)} events a second of ${eventBytes} bytes${hasIds ? ' with ids' : ''}, ${way}`;
  });
  const pipelines = load.pipelines.map((pipeline) => {
    const stages = stageLoadsOf(pipeline, load);
    const keys = Math.max(...stages.map((stage) => stage.keys));
    const rows = amount(stages.at(-1)?.rows ?? 0);
    return `  ${pipeline.definition.name}: ${amount(keys)} ${keys === 1 ? 'key' : 'keys'}, ${rows} rows a second`;
  });
  return ['Sources', ...sources, 'Pipelines', ...pipelines];
}

export async function cost(flags: Flags): Promise<void> {
  const load = await loadFor(flags);
  const bill = monthlyBill(load, modelUsage(load));
  const lines = Object.entries({ ...bill, 'Windrow in all': totalOf(bill), 'Smallest Managed Flink': SMALLEST_FLINK });
  const requests = sumOf(load.sources.values(), (source) => source.requests);
  return print([
    ...describe(load),
    '',
    'USD a month at list prices in us-east-1, from a model:',
    ...lines.map(([name, usd]) => `${name.padEnd(24)}${usd.toFixed(2).padStart(10)}`),
    '',
    'It leaves out reading rows, stragglers, data transfer, and what the far end of a sink charges.',
    ...((bill['API Gateway'] ?? 0) > totalOf(bill) / 4
      ? ['Requests are most of this. Send more events in each (--per-request), or use MQTT (--via bridge).']
      : []),
    ...(requests > THROTTLE
      ? [`The API is throttled at ${THROTTLE} requests a second, and would refuse the rest.`]
      : []),
  ]);
}
