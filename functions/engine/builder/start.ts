/** A stage that has its inputs and steps, and no output yet. */
import { type Branch, branchesOf, type Definition, isKeyed, type Step, sourcesOf } from '../definition.ts';
import { DefinitionError } from '../errors.ts';
import type { Source } from '../source.ts';
import type { PassedRow } from '../stages.ts';

export type Start = Omit<Definition, 'output'>;

/** Where a flow keeps its start. It is the same symbol in a copy of this package that a user's file is bundled with. */
export const START = Symbol.for('windrow.start');

/** Stands for the name in a flow that `from()` began. No pipeline can have it. */
export const NO_PIPELINE = 'from()';

export function startFrom(heading: Omit<Start, 'source' | 'steps' | 'sinks'>, source: Source): Start {
  if (typeof source?.parse === 'function') return { ...heading, source, steps: [], sinks: [] };
  const where = heading.name === NO_PIPELINE ? '' : `${heading.name}: `;
  throw new DefinitionError(
    `${where}from() takes a source, such as sensors or the result of source() or defineSource().`,
  );
}

export const withStep = (start: Start, step: Step): Start => ({
  ...start,
  steps: [...start.steps, step],
  others: start.others?.map((branch) => ({ ...branch, steps: [...branch.steps, step] })),
});

/** The stage after `earlier`, whose keys `keyOf` gives, if it has any. */
export function startAfter(earlier: Definition, keyOf: ((row: PassedRow) => unknown) | undefined): Start {
  const { name, description, version, groups, source } = earlier;
  const keying: Step[] = keyOf ? [{ kind: 'keyBy', apply: keyOf }] : [];
  const steps: Step[] = [...keying, { kind: 'map', apply: ({ result }: PassedRow) => result }];
  return { name, description, version, groups, source, steps, earlier: { ...earlier, passesOn: true }, sinks: [] };
}

/** Adds the branches of another flow, which `verb` was given. */
export function withOther(start: Start, verb: 'union' | 'join' | 'enrich', flow: unknown): Start {
  const refuse = (why: string): never => {
    throw new DefinitionError(`${start.name}: ${verb}() ${why}.`);
  };
  const other = (flow as { [START]?: Start } | undefined)?.[START];
  if (!other || other.earlier) return refuse('takes from(source), with any steps but no window or process');
  const added = branchesOf(other);
  if (verb !== 'union' && !isKeyed(start)) refuse('pairs values by key, so it needs keyBy() before it');
  if (verb !== 'union' && !added.every(isKeyed)) refuse('pairs values by key, so its other side needs keyBy() too');
  for (const { source } of added) {
    if (start.earlier && sourcesOf(start.earlier).some(({ name }) => name === source.name)) {
      refuse(`reads "${source.name}", as an earlier stage does. An event counts once, so only one stage may read it`);
    }
    if (branchesOf(start).some((branch) => branch.source.name === source.name && branch.source !== source)) {
      refuse(`reads another source that is also named "${source.name}": use one for both, or rename one`);
    }
  }
  const marked = verb === 'union' ? added : added.map((branch): Branch => ({ ...branch, isRight: true }));
  return { ...start, others: [...(start.others ?? []), ...marked] };
}

/** Throws unless a start can be given an output. */
export function checkStart(start: Start): Start {
  if (start.name === NO_PIPELINE) {
    throw new DefinitionError(
      'from() alone is for the other side of union(), join() or enrich(), and takes only steps. ' +
        'Start a pipeline with pipeline(name).from(source).',
    );
  }
  if (start.others?.some((branch) => isKeyed(branch) !== isKeyed(start))) {
    throw new DefinitionError(`${start.name}: only one side of union() has a keyBy(): give both one, or put it after.`);
  }
  return start;
}
