import { count, max, mean, pipeline, sensors, tumbling } from 'windrow';

// Each minute weighs the same in its hour, however many readings it had.
export default pipeline('hourly-rollup')
  .from(sensors)
  .keyBy((reading) => reading.urn)
  .window(tumbling('1m'))
  .aggregate(mean((reading) => reading.value))
  .window(tumbling('1h'))
  .aggregate({ minutes: count(), mean: mean((minute) => minute), peak: max((minute) => minute) });
