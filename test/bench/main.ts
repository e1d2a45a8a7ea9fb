// Notification to lamp command, on the local stack in a process of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { StackClient } from '../../cli/client.ts';
import { close, listen } from '../../cli/local/servers.ts';

const [WARM_UP, MEASURED] = [50, 1000];

let commandedAt = 0;
const lamp = createServer((_, response) => {
  commandedAt = performance.now();
  response.writeHead(204).end();
});
const folder = mkdtempSync(join(tmpdir(), 'windrow-bench-'));
const args = ['bin/windrow.js', 'dev', '--port', '0', '--data', folder, '--orion', await listen(lamp)];
const dev = spawn(process.execPath, args, {
  env: { ...process.env, WINDROW_TOKEN: 'bench' },
  stdio: ['ignore', 'pipe', 'inherit'],
});
try {
  const client = new StackClient(String(await once(dev.stdout, 'data')).split(/\s/)[1], 'bench');
  const latencies: number[] = [];
  for (let i = 0; i < WARM_UP + MEASURED; i++) {
    const sentAt = performance.now();
    await client.call('/notify', JSON.stringify({ data: [{ id: `Motion:${i}`, type: 'Motion', count: 1 }] }));
    if (commandedAt < sentAt) throw new Error(`Notification ${i} gave no command`);
    if (i >= WARM_UP) latencies.push(commandedAt - sentAt);
  }
  latencies.sort((a, b) => a - b);
  const percentile = (share: number) => latencies[Math.ceil(share * MEASURED) - 1].toFixed(1);
  console.log(`Notification to lamp command: median ${percentile(0.5)} ms, 99th percentile ${percentile(0.99)} ms`);
} finally {
  dev.kill();
  await Promise.all([once(dev, 'exit'), close(lamp)]);
  rmSync(folder, { recursive: true });
}
