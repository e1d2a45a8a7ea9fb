// npm run bench -- [--json FILE] [PART…]. The method is in docs/performance.md.
import '../support/no-real-aws.ts';
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { benchBill } from './bill.ts';
import { benchBridges, benchMqtt } from './bridges.ts';
import { benchFiles } from './files.ts';
import { benchLatency } from './latency.ts';
import { benchLoading } from './loading.ts';
import { benchOrdered, benchTimers } from './ordered.ts';
import { benchScale } from './scale.ts';
import { benchSpeed } from './speed.ts';

const PARTS = {
  bill: benchBill,
  loading: benchLoading,
  latency: benchLatency,
  bridges: benchBridges,
  mqtt: benchMqtt,
  files: benchFiles,
  scale: benchScale,
  timers: benchTimers,
  ordered: benchOrdered,
  speed: benchSpeed,
};

const { values, positionals } = parseArgs({ options: { json: { type: 'string' } }, allowPositionals: true });
const rounded = (_: string, value: unknown) => (typeof value === 'number' ? Number(value.toPrecision(4)) : value);
const figures = {};
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  if (!Object.hasOwn(PARTS, name)) throw new Error(`Choose parts from: ${Object.keys(PARTS).join(', ')}`);
  const part = await PARTS[name]();
  console.log(name, JSON.stringify(part, rounded));
  Object.assign(figures, part);
}
if (values.json) writeFileSync(values.json, `${JSON.stringify(figures, rounded, 2)}\n`);
