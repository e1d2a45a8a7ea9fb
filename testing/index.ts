export { type ApiRequest, apiEvent, kinesisEvent, sqsEvent } from './events.ts';
export { createHarness, type Harness, type HarnessOptions } from './harness.ts';
