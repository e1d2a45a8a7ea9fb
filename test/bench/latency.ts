import { ok } from 'node:assert';
import { createServer } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { close, listen } from '../../cli/local/servers.ts';
import { withDev } from './dev.ts';
import { silenceLatencies } from './silence-latency.ts';
import { percentile } from './tools.ts';

const summary = (millis: number[]) => ({ p50: percentile(millis, 0.5), p99: percentile(millis, 0.99) });
const notify = (client, id: string, type: string) =>
  client.call('/notify', JSON.stringify({ data: [{ id, type, count: 1 }] }));

async function windowLatencies(client) {
  const latencies: number[] = [];
  for (let after = Date.now(); latencies.length < 100; await setTimeout(25)) {
    await notify(client, 'Door:1', 'Door');
    for (const { end } of (await client.call(`/results/device-counts?key=Door&after=${after}`)).results) {
      after = Date.parse(end);
      latencies.push(Date.now() - after);
    }
  }
  return latencies;
}

/** On the local stack, in a process of its own. */
export async function benchLatency() {
  let commandedAt = 0;
  const lamp = createServer((_, response) => {
    commandedAt = performance.now();
    response.writeHead(204).end();
  });
  const flags = ['--orion', await listen(lamp), '--set', 'device-counts.window=200ms'];
  const figures = await withDev(flags, async (client) => {
    const toLamp: number[] = [];
    for (let i = 0; i < 1050; i++) {
      const sentAt = performance.now();
      await notify(client, `Motion:${i}`, 'Motion');
      ok(commandedAt > sentAt, 'a notification gave no command');
      toLamp.push(commandedAt - sentAt);
    }
    return { lampMillis: summary(toLamp.slice(50)), windowToRowMillis: summary(await windowLatencies(client)) };
  }).finally(() => close(lamp));
  return { ...figures, silenceToSinkMillis: await silenceLatencies() };
}
