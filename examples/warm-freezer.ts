import { log, pipeline, sensors } from 'windrow';

// An open door is no cause for alarm, but ten minutes above -15 °C is.
export default pipeline('warm-freezer')
  .from(sensors)
  .filter((reading) => reading.urn.startsWith('freezer'))
  .keyBy((reading) => reading.urn)
  .alarm({ when: (reading) => reading.value > -15, for: '10m' })
  .to(log());
