import type { WindrowConfig } from '../../functions/config.ts';
import { definitionsOf, type Pipeline, sourcesReadBy } from '../../functions/engine/builder/pipeline.ts';
import { defaultPipelines } from '../../functions/pipelines/built-in.ts';
import { builtInNamed, isFile } from '../pipelines.ts';
import { sinkStreamsOf } from './functions.ts';
import { combine, type Recipe } from './recipe.ts';

export interface ProjectFlags extends Pick<Recipe, 'sets' | 'isDemo'> {
  readonly config: string | undefined;
  /** Files of pipelines, and names of built-in ones. */
  readonly asked: readonly string[];
}

/** What dev knows of a user's config and pipelines, none of whose code runs in its own process. */
export interface Project {
  readonly settings: Omit<WindrowConfig, 'pipelines'>;
  readonly recipe: Recipe;
  /** The names of the sources that the pipelines read. */
  readonly sources: readonly string[];
  readonly sinkStreams: readonly string[];
  readonly hasSinks: boolean;
}

const loader = (): Promise<typeof import('../../config/load.ts')> => import('../../config/load.ts');

/** Reads, runs and checks the user's files. */
export async function loadProject(flags: ProjectFlags): Promise<Project> {
  const config = flags.config === undefined ? undefined : (await loader()).compile(flags.config);
  const { pipelines: configured, ...settings } = config
    ? (await loader()).configOf(config)
    : { pipelines: defaultPipelines };
  const asked = await Promise.all(
    flags.asked.map(async (each) => (isFile(each) ? (await loader()).compile(each) : each)),
  );
  const added: Pipeline[] = [];
  for (const each of asked)
    added.push(...(typeof each === 'string' ? [builtInNamed(each)] : (await loader()).pipelinesIn(each)));
  const recipe = { ...flags, config, asked };
  const pipelines = combine(configured, added, recipe);
  const hasSinks = definitionsOf(pipelines).some(({ sinks }) => sinks.length > 0);
  const sources = [...new Set(sourcesReadBy(pipelines).map(({ name }) => name))];
  return { settings, recipe, sources, sinkStreams: sinkStreamsOf(pipelines), hasSinks };
}
