import type { WindrowConfig } from '../../functions/config.ts';
import { definitionsOf, type Pipeline, sourcesReadBy } from '../../functions/engine/builder/pipeline.ts';
import { type Definition, stagesOf } from '../../functions/engine/definition.ts';
import { DefinitionError, messageOf } from '../../functions/engine/errors.ts';
import { stateIdOf } from '../../functions/engine/identity.ts';
import { operatorOf } from '../../functions/engine/operators/index.ts';
import { defaultPipelines } from '../../functions/pipelines/built-in.ts';
import { builtInNamed } from '../pipelines.ts';
import { sinkStreamsOf } from './functions.ts';
import { combine, type Recipe } from './recipe.ts';

/** What dev knows of a user's config and pipelines, none of whose code runs in its own process. */
export interface Project {
  readonly settings: Omit<WindrowConfig, 'pipelines'>;
  readonly recipe: Recipe;
  /** The names of the sources that the pipelines read. */
  readonly sources: readonly string[];
  /** The ids of each pipeline's states, by its name. */
  readonly states: ReadonlyMap<string, readonly string[]>;
  readonly sinkStreams: readonly string[];
  readonly hasSinks: boolean;
}

const loader = (): Promise<typeof import('../../config/load.ts')> => import('../../config/load.ts');

const statesOf = ({ definition }: Pipeline): string[] =>
  stagesOf(definition)
    .filter((stage) => operatorOf(stage).timing)
    .map(stateIdOf);

/** The config's own have been checked, so pipelines that do not fit together are the doing of `--pipeline`. */
function definitionsIn({ asked }: Recipe, pipelines: readonly Pipeline[]): Definition[] {
  try {
    return definitionsOf(pipelines);
  } catch (error) {
    if (asked.length === 0) throw error;
    const names = asked.map((each) => (typeof each === 'string' ? each : each.file));
    throw new DefinitionError(`${names.join(', ')}: ${messageOf(error)}`);
  }
}

/** Runs and checks the user's files. */
export async function loadProject(recipe: Recipe): Promise<Project> {
  const { pipelines: configured, ...settings } = recipe.config
    ? (await loader()).configOf(recipe.config)
    : { pipelines: defaultPipelines };
  const added: Pipeline[] = [];
  for (const each of recipe.asked)
    added.push(...(typeof each === 'string' ? [builtInNamed(each)] : (await loader()).pipelinesIn(each)));
  const pipelines = combine(configured, added, recipe);
  const hasSinks = definitionsIn(recipe, pipelines).some(({ sinks }) => sinks.length > 0);
  const sources = [...new Set(sourcesReadBy(pipelines).map(({ name }) => name))];
  const states = new Map(pipelines.map((pipeline) => [pipeline.name, statesOf(pipeline)]));
  return { settings, recipe, sources, states, sinkStreams: sinkStreamsOf(pipelines), hasSinks };
}
