// KEYS SETTINGS [GROUP_PROGRAM]: runs one reading for each key through the handlers, checks every row, and prints figures.
import { deepStrictEqual, ok } from 'node:assert';
import { fork } from 'node:child_process';
import { createFireHandler } from '../../functions/index.ts';
import { MemoryTable } from '../../functions/state/memory-table.ts';
import { readResults } from '../../functions/state/results.ts';
import { metered } from '../support/metered-table.ts';
import { batchesOf, drive } from './drive.ts';
import { cpuSeconds } from './usage.ts';
import { oneEach, START } from './workloads.ts';

const [keys, settings, groupProgram] = [Number(process.argv[2]), process.argv[3], process.argv[4]];
const workload = oneEach(keys, JSON.parse(settings));
const memory = new MemoryTable();
const table = metered(memory);
const worst = { invocations: 0, seconds: 0, peakMb: 0 };

/** No invocation finds anything in memory, as Lambda may give a group to any instance. */
async function inThisProcess(messages, dependencies) {
  for (const message of messages) await createFireHandler(dependencies)({ Records: [message] });
  worst.invocations += messages.length;
  return 0;
}

function inAProcess({ body }, now: number) {
  // The heap that Lambda gives fire's 1,536 MB, so that nothing is collected sooner than it would be there.
  const execArgv = ['--max-old-space-size=1383', '--max-semi-space-size=76'];
  const child = fork(groupProgram, [settings, body, String(now)], { execArgv, serialization: 'advanced' });
  return new Promise((resolve, reject) => {
    child.on('exit', (code) => code && reject(new Error(`A group's invocation ended with ${code}`)));
    child.on('message', async ({ id, method, args, figures }) => {
      if (figures) return resolve(figures);
      const items = [];
      if (method === 'query') for await (const item of table.query(...args)) items.push(item);
      child.send({ id, reply: method === 'query' ? items : await table[method](...args) });
    });
  });
}

async function inProcesses(messages, { clock }) {
  let longest = 0;
  for (const message of messages) {
    const { seconds, peakMb } = await inAProcess(message, clock.now());
    longest = Math.max(longest, seconds);
    worst.peakMb = Math.max(worst.peakMb, peakMb);
    worst.invocations++;
  }
  worst.seconds = Math.max(worst.seconds, longest);
  return longest * 1000;
}

/** The oracle is the input: each row must be its key's one reading, in order, and none may be missing. */
async function checkRows() {
  const lineAt = workload.lines();
  const values = Float64Array.from({ length: keys }, (_, i) => Number(lineAt(i).split(',')[1]));
  const isSession = 'gap' in JSON.parse(settings);
  let [rows, last] = [0, ''];
  for (let page = { cursor: undefined }; page.cursor !== null; rows += page.results.length) {
    page = await readResults(memory, workload.job.name, { limit: 10_000, cursor: page.cursor });
    for (const { key, start, end, revision, value } of page.results) {
      const i = Number(key.split('/')[1]);
      const from = isSession ? START + Math.floor((i * 1000) / workload.rate) : START;
      const isRight =
        Date.parse(start) === from &&
        Date.parse(end) === from + (isSession ? 1_800_000 : 300_000) &&
        revision === 0 &&
        value.count === 1 &&
        [value.mean, value.min, value.max].every((each) => each === values[i]);
      if (!isRight || end + key <= last) ok(false, `a row is wrong, or out of order: ${key} ${end}`);
      last = end + key;
    }
  }
  deepStrictEqual(rows, keys);
}

// Making the input is no part of the figure.
let making = 0;
async function* batches() {
  let before = cpuSeconds();
  for await (const batch of batchesOf(workload)) {
    making += cpuSeconds() - before;
    yield batch;
    before = cpuSeconds();
  }
}

const before = cpuSeconds();
await drive([workload.job], batches(), table, { serveGroups: groupProgram ? inProcesses : inThisProcess });
const spent = cpuSeconds() - before - making;
await checkRows();
console.log(JSON.stringify({ ...table.units, ...(groupProgram ? worst : { cpuSeconds: spent }) }));
