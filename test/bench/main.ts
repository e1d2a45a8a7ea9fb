// npm run bench -- [--json FILE] [--quick] [PART or WORKLOAD…]. The method is in docs/performance.md.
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
import { benchSdk } from './sdk.ts';
import { benchSpeed, SPEED_WORKLOADS } from './speed.ts';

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
  sdk: benchSdk,
  speed: benchSpeed,
};

const options = { json: { type: 'string' }, quick: { type: 'boolean', default: false } } as const;
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const choices = [...(values.quick ? ['speed'] : Object.keys(PARTS)), ...SPEED_WORKLOADS];
const unknown = positionals.find((name) => !choices.includes(name));
if (unknown !== undefined) throw new Error(`Cannot run ${unknown}. Choose from: ${choices.join(', ')}`);

const names = positionals.filter((name) => SPEED_WORKLOADS.includes(name));
const parts = (positionals.length > 0 ? positionals : choices).map((name) => (name in PARTS ? name : 'speed'));
const rounded = (_: string, value: unknown) => (typeof value === 'number' ? Number(value.toPrecision(4)) : value);
const report = (name: string, part: object) => console.log(name, JSON.stringify(part, rounded));
const figures = {};
for (const name of new Set(parts)) {
  const part = await PARTS[name]({ names, isQuick: values.quick, report });
  if (name !== 'speed') report(name, part);
  Object.assign(figures, part);
}
if (values.json) writeFileSync(values.json, `${JSON.stringify(figures, rounded, 2)}\n`);
