// One invocation of fire for one key group, cold, in a process of its own. The table is its parent's.
import { createFireHandler, sensorAverage } from '../../functions/index.ts';
import { silentTelemetry } from '../../functions/stream/telemetry.ts';
import { peakMb } from './usage.ts';

const [settings, body, startedAt] = process.argv.slice(2);
const waiting = new Map();
let calls = 0;
process.on('message', ({ id, reply }) => {
  waiting.get(id)(reply);
  waiting.delete(id);
});
const ask =
  (method: string) =>
  (...args) =>
    new Promise((resolve) => {
      waiting.set(++calls, resolve);
      process.send({ id: calls, method, args });
    });

await createFireHandler({
  pipelines: [sensorAverage.with(JSON.parse(settings))],
  table: {
    ...Object.fromEntries(['get', 'putIf', 'putAll', 'deleteAll'].map((method) => [method, ask(method)])),
    async *query(query) {
      yield* await ask('query')(query);
    },
  },
  timers: { send: async () => {} },
  clock: { now: () => Number(startedAt) + Math.round(performance.now()) },
  telemetry: silentTelemetry,
})({ Records: [{ body }] });
process.send({ figures: { seconds: performance.now() / 1000, peakMb: peakMb() } }, () => process.exit());
