import { once } from 'node:events';
import type { FunctionSize } from '../../config/function-sizes.ts';
import type { Row } from '../../functions/engine/row.ts';
import { type Fields, silentTelemetry, type Telemetry } from '../../functions/stream/telemetry.ts';
import { type BridgeFlags, bridgesFor, checkBridgeFlags, moreBridgesFor, slipsIn } from '../local/bridges.ts';
import { connectBridges, identityOf } from '../local/connect-bridges.ts';
import { claimFolder } from '../local/data-folder.ts';
import { ChildProcesses } from '../local/processes/isolated.ts';
import type { Project } from '../local/project.ts';
import { ProjectFiles } from '../local/project-files.ts';
import { reloadOnChange } from '../local/reload.ts';
import { print, printable, report, rowText, valueText } from '../output.ts';
import { configFile } from '../pipelines.ts';
import { StackClient } from '../remote/client.ts';

export interface DevFlags extends BridgeFlags {
  readonly config?: string;
  readonly port: number;
  readonly data: string;
  readonly shards?: number;
  readonly orion?: string;
  readonly pipeline?: string[];
  readonly set?: string[];
  readonly demo?: boolean;
  readonly memory?: number;
  readonly timeout?: number;
}

type Cleanups = (() => unknown)[];

const logLine = (message: string, fields?: Fields): void =>
  report(fields ? `${message}: ${valueText(fields)}` : message);
const telemetry: Telemetry = { ...silentTelemetry, warn: logLine, error: logLine };

const logRow = ({ pipeline, end, key, ...row }: Row): void =>
  void print([printable([pipeline.padEnd(14), end, key ?? [], rowText(row)].flat().join('  '))]);

const limitsOf = ({ memory, timeout }: DevFlags): Partial<FunctionSize> => ({
  ...(memory && { megabytes: memory }),
  ...(timeout && { seconds: timeout }),
});

async function start(flags: DevFlags, cleanups: Cleanups, interrupted: Promise<unknown>): Promise<void> {
  const processes = new ChildProcesses(limitsOf(flags));
  cleanups.push(processes.stop);
  const demo = flags.demo ? await import('../demo/demo.ts') : undefined;
  const devices = await demo?.startDemo();
  cleanups.push(() => devices?.stop());
  const orion = flags.orion ?? devices?.orion;
  const sets = [...(demo?.DEMO_SETS ?? []), ...(orion ? [`motion-lamp.orion=${orion}`] : []), ...(flags.set ?? [])];
  const files = new ProjectFiles({
    config: demo ? flags.config : configFile(flags.config),
    asked: flags.pipeline ?? [],
    sets,
    isDemo: demo !== undefined,
  });
  cleanups.push(files.stop);
  // The emulators and the SDK take about as long to load as the project does.
  const loading = Promise.all([files.watch().then(() => files.load()), import('../local/stack.ts')]);
  // A user's code may never finish loading.
  const loaded = await Promise.race([loading, interrupted.then(() => undefined)]);
  if (!loaded) return;
  const [project, { startLocalStack }] = loaded;
  const { settings: config } = project;
  const bridges = [bridgesFor(flags, project, process.env, devices?.zmq), ...moreBridgesFor(project, process.env)];
  for (const slip of slipsIn(flags, project, process.env)) report(slip);
  const pipelines = processes.hosting(project);

  const folder = await claimFolder(flags.data);
  cleanups.push(folder.release);
  const ownToken = process.env.WINDROW_TOKEN || undefined;
  const token = ownToken ?? folder.token;
  const { port, shards = config.shards ?? 1 } = flags;
  const stack = await startLocalStack({ pipelines, folder: flags.data, port, shards, token, telemetry, logRow });
  cleanups.push(stack.stop);
  const { stream } = stack.services;
  const open = (await stream.listShards()).filter((shard) => !shard.closed).length;
  if (flags.shards && open !== shards)
    report(`${flags.data} has ${open} shard(s) already: --shards applies to a new folder.`);
  const needs = { stream, telemetry, identity: identityOf(flags.data) };
  await Promise.all(bridges.map((some) => connectBridges(some, needs, cleanups)));

  folder.announce(stack.url, ownToken ? undefined : token);
  await print([`ready ${stack.url}`, `dashboard ${stack.url}/${ownToken ? '' : `#token=${token}`}`]);
  if (devices) cleanups.push(devices.feed(new StackClient(stack.url, token)));
  const check = (next: Project): void => void bridgesFor(flags, next, process.env);
  cleanups.push(reloadOnChange(project, { files, processes, stack, check }));
}

export async function dev(flags: DevFlags): Promise<void> {
  checkBridgeFlags(flags);
  const interrupted = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  const cleanups: Cleanups = [];
  try {
    await start(flags, cleanups, interrupted);
    await interrupted;
  } finally {
    for (const cleanup of cleanups.reverse()) await cleanup();
  }
}
