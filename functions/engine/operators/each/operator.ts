import { branchesOf, type Definition, isKeyed } from '../../definition.ts';
import { formatDuration } from '../../time/duration.ts';
import { NEVER } from '../../time/progress.ts';
import type { Codec, Operator } from '../operator.ts';
import { EachFold, type Emitted } from './fold.ts';
import { EachState } from './state.ts';

const codec: Codec<Emitted[], { emitted: Emitted[] }> = {
  pack: (emitted) => ({ emitted }),
  unpack: ({ emitted }) => emitted,
};

/** Every value is a row, which goes to the sinks and is not stored. */
export const eachOperator = (definition: Definition, _?: unknown, earlier?: Operator): Operator<Emitted[]> => ({
  kind: 'each',
  description: earlier ? `${earlier.description}, then each row` : 'each event',
  traits: ['each'],
  rows: 'unstored',
  runsUsersCode: false,
  hasRowsByKey: isKeyed(definition),
  groups: 1,
  delta: codec,
  span: () => [NEVER, NEVER],
  split: (emitted, count, groupOf) =>
    Array.from({ length: count }, (_, group) => emitted.filter(({ key }) => groupOf(key) === group)),
  createFold: (_, origin, options) =>
    new EachFold(earlier ? [definition] : branchesOf(definition), {
      ...options,
      keepsTimes: true,
      keepsValues: origin !== 'shard' || definition.sinks.length > 0,
    }),
  concernsFire: (delta) => delta !== undefined,
  createState: () => new EachState(isKeyed(definition), 0),
});

/** Its values become commands, in the API function or by way of aggregate. Fire has no part in that. */
export const atOnceOperator = (definition: Definition, { quiet }: { quiet: number }): Operator<Emitted[]> => ({
  ...eachOperator(definition),
  kind: 'atOnce',
  description: `at once, then quiet for ${formatDuration(quiet)}`,
  traits: ['atOnce'],
  quiet,
  // A quiet period is one of the clock, which only a file lacks.
  createFold: (_, origin, options) =>
    new EachFold(branchesOf(definition), { ...options, keepsTimes: origin === 'file', keepsValues: true }),
  createState: () => new EachState(isKeyed(definition), quiet),
});
