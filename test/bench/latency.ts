import { ok } from 'node:assert';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { StackClient } from '../../cli/client.ts';
import { close, listen } from '../../cli/local/servers.ts';
import { percentile, scratch } from './tools.ts';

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
  const args = [
    'dev',
    '--port',
    '0',
    '--data',
    join(scratch, 'dev'),
    '--orion',
    await listen(lamp),
    '--set',
    'device-counts.window=200ms',
  ];
  const dev = spawn(process.execPath, ['bin/windrow.js', ...args], {
    env: { ...process.env, WINDROW_TOKEN: 'bench' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    const client = new StackClient(String(await once(dev.stdout, 'data')).split(/\s/)[1], 'bench');
    const toLamp: number[] = [];
    for (let i = 0; i < 1050; i++) {
      const sentAt = performance.now();
      await notify(client, `Motion:${i}`, 'Motion');
      ok(commandedAt > sentAt, 'a notification gave no command');
      toLamp.push(commandedAt - sentAt);
    }
    return { lampMillis: summary(toLamp.slice(50)), windowToRowMillis: summary(await windowLatencies(client)) };
  } finally {
    dev.kill();
    await Promise.all([once(dev, 'exit'), close(lamp)]);
  }
}
