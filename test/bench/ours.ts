// One workload through the handlers, in a process of its own. Prints the figures of its median run as JSON.
import { MemoryTable } from '../../functions/state/memory-table.ts';
import { digestOf } from './digest.ts';
import { batchesOf, drive } from './drive.ts';
import { cpuSeconds, peakMb } from './usage.ts';
import { WORKLOADS } from './workloads.ts';

const [name, warmUps, measured] = process.argv.slice(2);
const workload = WORKLOADS[name];
const { job } = workload;

// C is measured cold and as it streams in, since its figure is the peak memory.
const batches = [];
if (name !== 'C') for await (const batch of batchesOf(workload)) batches.push(batch);

let table: MemoryTable;
let handlers: unknown;
const runs = [];
for (let run = 0; run < Number(warmUps) + Number(measured); run++) {
  table = new MemoryTable();
  const [cpuBefore, wallBefore] = [cpuSeconds(), performance.now()];
  handlers = await drive([job], name === 'C' ? batchesOf(workload) : batches, table);
  if (run >= Number(warmUps)) runs.push([cpuSeconds() - cpuBefore, (performance.now() - wallBefore) / 1000]);
}
const [cpu, seconds] = runs.sort((a, b) => a[0] - b[0])[runs.length >> 1];
const figures = { cpuSeconds: cpu, seconds, peakMb: peakMb() };
batches.length = 0;
gc();
const heapMb = handlers && process.memoryUsage().heapUsed / 2 ** 20;

console.log(JSON.stringify({ ...figures, heapMb, ...(await digestOf(workload, table)) }));
