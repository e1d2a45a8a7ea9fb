import { definitionsOf, type Pipeline } from './builder/pipeline.ts';
import { type Definition, stagesOf } from './definition.ts';
import { digest } from './digest.ts';
import { operatorOf } from './operators/index.ts';
import type { Row } from './row.ts';

const stateIds = new WeakMap<Definition, string>();

/** None for a stage that stands alone and reads one source, whose id must stay what the first release made it. */
function linksOf({ others = [], earlier, passesOn }: Definition): unknown[] {
  const sides = others.map(({ source, isRight = false }) => [source.name, isRight]);
  return earlier || passesOn || sides.length > 0 ? [sides, earlier ? stateIdOf(earlier) : '', passesOn ?? false] : [];
}

/** Names a stage's state. It changes with anything that would make stored state wrong to merge, and nothing else. */
export function stateIdOf(definition: Definition): string {
  const { name, version, source } = definition;
  const stateId =
    stateIds.get(definition) ??
    `${name}@${digest([version, source.name, ...operatorOf(definition).traits, ...linksOf(definition)], 10)}`;
  stateIds.set(definition, stateId);
  return stateId;
}

/** The same for every delivery of one revision of a row. `scope` tells apart rows that could otherwise be equal. */
export const rowId = (scope: string, { pipeline, key, start, end, revision }: Row): string =>
  digest([scope, pipeline, key, start, end, revision], 32);

/** The stages of pipelines that run together, by state id. Each comes after those that it follows. */
export const byStateId = (pipelines: readonly Pipeline[]): Map<string, Definition> =>
  new Map(
    definitionsOf(pipelines)
      .flatMap(stagesOf)
      .map((stage) => [stateIdOf(stage), stage]),
  );
