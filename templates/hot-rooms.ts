import { log, mean, pipeline, sensors, tumbling } from 'windrow';

export default pipeline('hot-rooms')
  .from(sensors)
  .filter((reading) => reading.urn.endsWith('/temp'))
  .keyBy((reading) => reading.urn)
  .window(tumbling('1m'))
  .aggregate(mean((reading) => reading.value))
  .filter((degrees) => degrees > 25)
  .to(log());
