export { type ApiRequest, apiEvent, kinesisEvent, sqsEvent } from './events.ts';
