import { from, pipeline, source } from 'windrow';

const rides = source('rides', { time: 'time', ride: 'text', km: 'number' });
const fares = source('fares', { time: 'time', ride: 'text', amount: 'number' });
const faresByRide = from(fares).keyBy((fare) => fare.ride);

// A ride with no fare within the hour gives a row too, which has no right.
export default pipeline('rides-and-fares')
  .from(rides)
  .keyBy((ride) => ride.ride)
  .join(faresByRide, { within: '1h', keep: 'left' });
