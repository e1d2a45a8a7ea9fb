import { deepStrictEqual } from 'node:assert';
import { pipeline, sensors } from '../../functions/index.ts';
import { MemoryTable } from '../../functions/state/memory-table.ts';
import { readResults } from '../../functions/state/results.ts';
import { metered } from '../support/metered-table.ts';
import { batchesOf, createRig, noCalls } from './drive.ts';
import { cpuSeconds } from './usage.ts';
import { START } from './workloads.ts';

const MINUTE = 60_000;
const SILENCE = 24 * 60 * MINUTE;
const LOAD_SECONDS = 250;
/** A step and its save are over within this. */
const PERIOD = 15 * MINUTE;

const job = pipeline('silent')
  .from(sensors)
  .keyBy(({ urn }) => urn)
  .silence(SILENCE);

const dueAt = (step: number) => START + (step + 1) * PERIOD;
const keyOf = (i: number) => `0013a200/0x${i.toString(16)}/temp`;

/**
 * Gives each of `keys` a timer, and leaves the source silent. Ten timers are due in each of `steps`, and the others
 * tomorrow. Gives the cost of each step, of the save after it, and of an hour in which all that are left wait.
 */
export async function fireTenAtATime(keys: number, steps: number, isCold: boolean, bounds = {}) {
  const memory = new MemoryTable();
  const [table, counts] = [metered(memory), noCalls()];
  const rig = createRig([job], table, { counts, bounds });
  const meter = () => ({ cpuMillis: cpuSeconds() * 1000, ...table.units, ticks: counts.ticks });

  async function costTo(time: number) {
    const before = meter();
    await rig.runTo(time);
    return Object.fromEntries(Object.entries(meter()).map(([name, amount]) => [name, amount - before[name]]));
  }

  function restart() {
    if (!isCold) return;
    rig.restart();
    // A new instance would not hold the old one's garbage.
    globalThis.gc?.();
  }

  async function checkRows(count: number) {
    const { results } = await readResults(memory, job.name, { limit: 10_000 });
    deepStrictEqual(
      new Set(results.map(({ key, end, value }) => `${key} ${Date.parse(end)} ${value.state}`)),
      new Set(Array.from({ length: count }, (_, i) => `${keyOf(i)} ${dueAt(Math.floor(i / 10))} raised`)),
    );
  }

  const rate = keys / LOAD_SECONDS;
  const timeOf = (i: number) =>
    i < steps * 10 ? dueAt(Math.floor(i / 10)) - SILENCE : START + Math.floor((i * 1000) / rate);
  const lines = () => (i: number) => `${keyOf(i)},1,${timeOf(i)}`;
  for await (const records of batchesOf({ job, rate, seconds: LOAD_SECONDS, lines })) await rig.step(records);

  restart();
  const firstSave = await costTo(dueAt(0) - MINUTE);
  const costs = [];
  for (let step = 0; step < steps; step++) {
    await rig.runTo(dueAt(step));
    await checkRows(step * 10);
    restart();
    const fire = await costTo(dueAt(step) + MINUTE);
    await checkRows(step * 10 + 10);
    restart();
    costs.push({ fire, save: await costTo(dueAt(step + 1) - MINUTE) });
  }
  return { firstSave, steps: costs, wait: await costTo(dueAt(steps) + 59 * MINUTE) };
}
