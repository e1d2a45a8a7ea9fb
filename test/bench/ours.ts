// One workload through the handlers, in a process of its own. Prints the figures of its median run as JSON.
import { MemoryTable } from '../../functions/state/memory-table.ts';
import { readResults } from '../../functions/state/results.ts';
import { batchesOf, drive } from './drive.ts';
import { cpuSeconds, peakMb } from './usage.ts';
import { WORKLOADS } from './workloads.ts';

const [name, warmUps, measured] = process.argv.slice(2);
const workload = WORKLOADS[name];
const { job } = workload;

/** Java's String.hashCode. Both sides add it up over their rows. */
const hashCode = (text: string) =>
  [...text].reduce((hash, letter) => (Math.imul(hash, 31) + letter.charCodeAt(0)) | 0, 0);

const textOf = (row) => [Date.parse(row.end), ...workload.fieldsOf(row)].join(' ');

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

let [rows, digest] = [0, 0];
for (let page = { cursor: undefined }; page.cursor !== null; rows += page.results.length) {
  page = await readResults(table, job.name, { limit: 10_000, cursor: page.cursor });
  for (const row of page.results) digest += hashCode(textOf(row));
}
console.log(JSON.stringify({ ...figures, heapMb, rows, digest }));
