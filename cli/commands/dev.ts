import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type FunctionSize, sizeOf } from '../../config/function-sizes.ts';
import type { Row } from '../../functions/engine/row.ts';
import { type Fields, silentTelemetry, type Telemetry } from '../../functions/stream/telemetry.ts';
import { StackClient } from '../client.ts';
import { CommandError } from '../errors.ts';
import { type BridgeFlags, bridgesFor, checkBridgeFlags, moreBridgesFor, slipsIn } from '../local/bridges.ts';
import { connectBridges, identityOf } from '../local/connect-bridges.ts';
import { claimFolder } from '../local/data-folder.ts';
import { ChildProcesses } from '../local/processes/isolated.ts';
import { ProcessEndedError, Sandbox } from '../local/processes/sandbox.ts';
import { loadProject, type Project } from '../local/project.ts';
import { print, printable, report, valueText } from '../output.ts';
import { configFile, isFile } from '../pipelines.ts';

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

const logRow = ({ pipeline, end, key, value }: Row): void =>
  void print([printable([pipeline.padEnd(14), end, key ?? [], valueText(value)].flat().join('  '))]);

/** Loading a file runs its code, so that too is done in a process of its own. */
async function projectFor(flags: DevFlags, sets: string[]): Promise<Project> {
  const { demo = false, pipeline: asked = [] } = flags;
  const config = demo ? flags.config : configFile(flags.config);
  const wanted = { config, asked, sets, isDemo: demo };
  if (config === undefined && !asked.some(isFile)) return loadProject(wanted);
  const loader = new Sandbox(sizeOf('Fire'));
  try {
    return await loader.call('loadProject', wanted);
  } catch (error) {
    throw error instanceof ProcessEndedError
      ? new CommandError(`Loading the pipelines failed: ${error.message}.`)
      : error;
  } finally {
    void loader.end();
  }
}

const limitsOf = ({ memory, timeout }: DevFlags): Partial<FunctionSize> => ({
  ...(memory && { megabytes: memory }),
  ...(timeout && { seconds: timeout }),
});

async function start(flags: DevFlags, cleanups: Cleanups): Promise<void> {
  const processes = new ChildProcesses(limitsOf(flags));
  cleanups.push(processes.stop);
  const demo = flags.demo ? await import('../demo/demo.ts') : undefined;
  const devices = await demo?.startDemo();
  cleanups.push(() => devices?.stop());
  const orion = flags.orion ?? devices?.orion;
  const sets = [...(demo?.DEMO_SETS ?? []), ...(orion ? [`motion-lamp.orion=${orion}`] : []), ...(flags.set ?? [])];
  // The emulators and the SDK take about as long to load as the project does.
  const [project, { startLocalStack }] = await Promise.all([projectFor(flags, sets), import('../local/stack.ts')]);
  const { settings: config } = project;
  const bridges = [bridgesFor(flags, project, process.env, devices?.zmq), ...moreBridgesFor(project, process.env)];
  for (const slip of slipsIn(flags, project, process.env)) report(slip);
  const pipelines = processes.hosting(project);

  const folder = await claimFolder(flags.data);
  cleanups.push(folder.release);
  const ownToken = process.env.WINDROW_TOKEN || undefined;
  const token = ownToken ?? randomBytes(16).toString('hex');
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
}

export async function dev(flags: DevFlags): Promise<void> {
  checkBridgeFlags(flags);
  const interrupted = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  const cleanups: Cleanups = [];
  try {
    await start(flags, cleanups);
    await interrupted;
  } finally {
    for (const cleanup of cleanups.reverse()) await cleanup();
  }
}
