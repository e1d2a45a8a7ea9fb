// The benchmark's jobs on readings, as a user would write them.
import { count, defineSource, max, mean, min, pipeline, sensors, source, tumbling } from '../../functions/index.ts';

const declared = source('telemetry', { device: 'text', value: 'number', time: 'time' });

export const declaredStats = pipeline('declared-stats')
  .from(declared)
  .keyBy((reading) => reading.device)
  .window(tumbling('5m'))
  .aggregate({
    count: count(),
    mean: mean((reading) => reading.value),
    min: min((reading) => reading.value),
    max: max((reading) => reading.value),
  });

const parsed = defineSource({
  name: 'telemetry',
  parse: (text) => JSON.parse(text) as { device: string; value: number; time: number },
  time: (reading) => reading.time,
});

export const ownStats = pipeline('own-stats')
  .from(parsed)
  .keyBy((reading) => reading.device)
  .window(tumbling('5m'))
  .aggregate({
    create: () => ({ count: 0, sum: 0, min: Infinity, max: -Infinity }),
    add(all, { value }) {
      all.count++;
      all.sum += value;
      all.min = Math.min(all.min, value);
      all.max = Math.max(all.max, value);
      return all;
    },
    merge: (a, b) => ({
      count: a.count + b.count,
      sum: a.sum + b.sum,
      min: Math.min(a.min, b.min),
      max: Math.max(a.max, b.max),
    }),
    result: ({ count, sum, min, max }) => ({ count, mean: sum / count, min, max }),
  });

export const tooWarm = pipeline('too-warm')
  .from(sensors)
  .keyBy((reading) => reading.urn)
  .alarm({ when: (reading) => reading.value > 28, for: '3s' });
