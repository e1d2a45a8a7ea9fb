import { existsSync } from 'node:fs';
import type { Pipeline } from '../functions/engine/builder/pipeline.ts';
import { DefinitionError, unknownName } from '../functions/engine/errors.ts';
import { builtInPipelines } from '../functions/pipelines/built-in.ts';
import { report } from './output.ts';

const CONFIG_FILE = 'windrow.config.ts';

const namesOf = (pipelines: readonly Pipeline[]): string[] => pipelines.map(({ name }) => name);
const loader = (): Promise<typeof import('../config/load.ts')> => import('../config/load.ts');

export const isFile = (nameOrFile: string): boolean => /\.[cm]?[jt]s$/.test(nameOrFile);

/** The config that a flag names, or else this folder's, if it has one. */
export const configFile = (flag: string | undefined): string | undefined =>
  flag ?? (existsSync(CONFIG_FILE) ? CONFIG_FILE : undefined);

function named(name: string, pipelines: readonly Pipeline[]): Pipeline {
  const found = pipelines.find((each) => each.name === name);
  if (found) return found;
  throw new DefinitionError(unknownName('pipeline', name, [...new Set(namesOf(pipelines))]));
}

export const builtInNamed = (name: string): Pipeline => named(name, builtInPipelines);

export async function pipelinesInFile(file: string): Promise<Pipeline[]> {
  const { compile, pipelinesIn } = await loader();
  return pipelinesIn(compile(file));
}

/** Those of the project's config. One that nobody asked for and that is broken is passed over if it `isOptional`. */
export async function configuredPipelines(flag: string | undefined, isOptional: boolean): Promise<readonly Pipeline[]> {
  const file = configFile(flag);
  try {
    return file === undefined ? [] : (await loader()).loadConfig(file).pipelines;
  } catch (error) {
    if (flag !== undefined || !isOptional || (error as Error).name !== 'DefinitionError') throw error;
    report(`${(error as Error).message} (It is passed over.)`);
    return [];
  }
}

/** A pipeline by its name in the config or among the built-in ones, or one that a file exports. */
export async function findPipeline(
  nameOrFile: string,
  flags: { config?: string; pipeline?: string },
): Promise<Pipeline> {
  if (isFile(nameOrFile)) {
    const all = await pipelinesInFile(nameOrFile);
    if (flags.pipeline !== undefined || all.length === 1)
      return named(flags.pipeline ?? (all[0] as Pipeline).name, all);
    throw new DefinitionError(
      `${nameOrFile} exports several pipelines: give --pipeline with one of ${namesOf(all).join(', ')}.`,
    );
  }
  if (flags.pipeline !== undefined)
    throw new DefinitionError(`--pipeline picks from a file, and "${nameOrFile}" is none.`);
  const isBuiltIn = namesOf(builtInPipelines).includes(nameOrFile);
  const found = named(nameOrFile, [...(await configuredPipelines(flags.config, isBuiltIn)), ...builtInPipelines]);
  const settings = Object.keys(found.settings);
  if (settings.length > 0) report(`${configFile(flags.config)} sets ${settings.join(', ')} for ${found.name}.`);
  return found;
}

/** Applies `--set` flags, each `pipeline.option=value`. With one pipeline, its name may be left out. */
export function applySets(pipelines: readonly Pipeline[], sets: readonly string[]): Pipeline[] {
  const settings = new Map(pipelines.map(({ name }) => [name, new Map<string, string>()]));
  for (const set of sets) {
    const [, name = pipelines.length === 1 ? pipelines[0]?.name : undefined, option, value = ''] =
      /^(?:([\w-]+)\.)?([\w-]+)=(.*)$/s.exec(set) ?? [];
    if (!name || !option) {
      throw new DefinitionError(`--set takes ${pipelines.length === 1 ? '' : 'pipeline.'}option=value, not "${set}".`);
    }
    if (!settings.has(name)) throw new DefinitionError(`--set: ${unknownName('pipeline', name, namesOf(pipelines))}`);
    settings.get(name)?.set(option, value);
  }
  return pipelines.map((pipeline) => pipeline.with(Object.fromEntries(settings.get(pipeline.name) ?? [])));
}
