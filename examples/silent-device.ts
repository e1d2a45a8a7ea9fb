import { log, pipeline, sensors } from 'windrow';

export default pipeline('silent-device')
  .from(sensors)
  .keyBy((reading) => reading.urn)
  .silence('15m')
  .to(log());
