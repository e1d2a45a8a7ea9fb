import type { Aggregator } from './aggregates/aggregator.ts';
import type { ProcessLogic } from './operators/process/logic.ts';
import type { Sink } from './sink.ts';
import type { Source } from './source.ts';
import type { Grid } from './time/grid.ts';
import type { TimeOptions } from './time/timing.ts';

export interface Step {
  readonly kind: 'map' | 'filter' | 'flatMap' | 'keyBy' | 'timeBy';
  apply(value: unknown): unknown;
}

export interface ResultStep {
  readonly kind: 'map' | 'filter';
  apply(result: unknown, key: string | null): unknown;
}

export interface Top {
  readonly size: number;
  by?(result: unknown): number | bigint;
}

export type Window =
  | (Grid & { readonly kind: 'fixed' })
  | (Grid & { readonly kind: 'running'; readonly ttl?: number })
  | { readonly kind: 'session'; readonly gap: number };

export interface WindowOptions extends TimeOptions {
  /** How many shares of the keys fire side by side, each with a function's memory. It may change at any deployment. @default 1 */
  readonly groups?: number | undefined;
}

/** For `process`, `alarm`, `silence`, `join` and `enrich`. Their rows are never revised, so there is no lateness to allow. */
export type OrderOptions = Omit<WindowOptions, 'allowedLateness'>;

/** What every output with state has. */
export interface Stateful {
  readonly options: WindowOptions;
  readonly resultSteps: readonly ResultStep[];
}

export interface Windowing extends Stateful {
  readonly kind: 'windowed';
  readonly window: Window;
  readonly aggregator: Aggregator;
  readonly top?: Top;
}

export interface Processing extends Stateful {
  readonly kind: 'process';
  readonly logic: ProcessLogic<unknown, unknown, unknown>;
}

export interface Joining extends Stateful {
  readonly kind: 'join';
  /** In milliseconds. With none, each left takes the latest right. */
  readonly within?: number;
  readonly keepsLeft: boolean;
}

/**
 * What becomes of a pipeline's values. `each` sends every one to the sinks. `atOnce` sends them as commands, at most
 * one for a key in `quiet` milliseconds.
 */
export type Output =
  Windowing | Processing | Joining | { readonly kind: 'each' } | { readonly kind: 'atOnce'; readonly quiet: number };

/** A source, and the steps that its events go through. */
export interface Branch {
  readonly source: Source;
  readonly steps: readonly Step[];
  /** Set on the other side of a join. */
  readonly isRight?: true;
}

/** One stage as plain data: what the builder makes and the engine runs. A pipeline's definition is its last stage. */
export interface Definition<Out extends Output = Output> {
  readonly name: string;
  readonly description: string;
  readonly version: number;
  /** The default for its window's option of this name. */
  readonly groups?: number | undefined;
  /** The one that the pipeline starts from. */
  readonly source: Source;
  /** For that source's events, or for the rows of the `earlier` stage. */
  readonly steps: readonly Step[];
  /** What a union or a join has brought in. */
  readonly others?: readonly Branch[] | undefined;
  readonly earlier?: Definition | undefined;
  /** Set if its rows go to a later stage, and so are neither stored nor sent. */
  readonly passesOn?: true;
  readonly output: Out;
  readonly sinks: readonly Sink[];
}

export type WindowedDefinition = Definition<Windowing>;

export const isKeyed = ({ steps }: Pick<Branch, 'steps'>): boolean => steps.some((step) => step.kind === 'keyBy');

export const hasTimeBy = ({ steps }: Pick<Branch, 'steps'>): boolean => steps.some((step) => step.kind === 'timeBy');

/** The first stage first. */
export const stagesOf = (definition: Definition): [Definition, ...Definition[]] =>
  definition.earlier ? [...stagesOf(definition.earlier), definition] : [definition];

/** Those by which one stage reads sources. */
export const branchesOf = ({ source, steps, others = [], earlier }: Omit<Definition, 'output'>): readonly Branch[] =>
  earlier ? others : [{ source, steps }, ...others];

/** Those that one stage reads. */
export const ownSourcesOf = (stage: Definition): Source[] => [
  ...new Set(branchesOf(stage).map(({ source }) => source)),
];

/** All that a pipeline reads, the one that it starts from first. */
export const sourcesOf = (definition: Definition): Source[] => stagesOf(definition).flatMap(ownSourcesOf);
