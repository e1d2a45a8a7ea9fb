import { type Compiled, evaluate } from '../../config/compiled.ts';
import type { WindrowConfig } from '../../functions/config.ts';
import { exportedPipelines, type Pipeline } from '../../functions/engine/builder/pipeline.ts';
import { type Configured, configured } from '../../functions/handlers/dependencies.ts';
import { defaultPipelines } from '../../functions/pipelines/built-in.ts';
import { log } from '../../functions/sinks/index.ts';
import { demoPipelines } from '../demo/pipelines.ts';
import { applySets, builtInNamed } from '../pipelines.ts';

/** All that a process needs to make dev's pipelines. It holds their code, so that an edit reaches no process until it is deployed. */
export interface Recipe {
  /** @default the built-in jobs */
  readonly config: Compiled | undefined;
  /** Files of pipelines, and names of built-in ones. */
  readonly asked: readonly (Compiled | string)[];
  readonly sets: readonly string[];
  /** The demo has pipelines of its own, and there one with no sink logs its rows. */
  readonly isDemo: boolean;
}

/** The config's pipelines, and those asked for. One of the same name takes the other's place. */
export function combine(
  ofConfig: readonly Pipeline[],
  asked: readonly Pipeline[],
  { sets, isDemo }: Recipe,
): Pipeline[] {
  const over = (under: readonly Pipeline[], added: readonly Pipeline[]): Pipeline[] => [
    ...under.filter(({ name }) => !added.some((each) => each.name === name)),
    ...added,
  ];
  return applySets(over(over(isDemo ? demoPipelines : [], ofConfig), asked), sets).map((each) =>
    isDemo && each.definition.sinks.length === 0 ? each.to(log()) : each,
  );
}

/** The pipelines and settings of a recipe that `loadProject` has checked. */
export function configuredBy(recipe: Recipe): Configured {
  const config = recipe.config ? (evaluate(recipe.config).default as WindrowConfig) : { pipelines: defaultPipelines };
  const asked = recipe.asked.flatMap((each) =>
    typeof each === 'string' ? builtInNamed(each) : exportedPipelines(evaluate(each)),
  );
  return configured({ ...config, pipelines: combine(config.pipelines, asked, recipe) });
}
