import { from, pipeline, source } from 'windrow';

const readings = source('readings', { time: 'time', room: 'text', degrees: 'number' });
const setpoints = source('setpoints', { time: 'time', room: 'text', target: 'number' });

// There is no right until a room has had its first setpoint.
export default pipeline('setpoints')
  .from(readings)
  .keyBy((reading) => reading.room)
  .enrich(from(setpoints).keyBy((setpoint) => setpoint.room))
  .map(({ left, right }) => ({ degrees: left.degrees, target: right?.target ?? null }));
