/** A pipeline as plain data, from which both the real one and the oracle's answer are made. */

export type Window =
  { size: number; slide: number; offset: number } | { gap: number } | { every: number; ttl?: number };

/** What takes values in order. */
export type Rule =
  | { kind: 'process'; isLarge: boolean; isFaulty: boolean }
  | { kind: 'alarm' | 'silence'; for: number }
  | { kind: 'join'; within: number; keepsLeft: boolean }
  | { kind: 'enrich' };

/** With neither a window nor a rule, every value is a row. */
export interface Stage {
  window?: Window;
  rule?: Rule;
  aggregate: 'count' | 'max' | 'last' | 'list' | 'reduce' | 'set';
  isKeyed: boolean;
  /** Whether it gives the rows of the stage before new keys. */
  isRekeyed?: boolean;
  /** The source on the right of its join, or else of a union. */
  other?: 'main' | 'second';
  filtersResults: boolean;
  top?: { size: number; isScored: boolean };
}

export interface Ailment {
  kind: 'result throws' | 'merge throws' | 'add throws' | 'step throws' | 'dies';
  /** The index of the stage whose code it is in. */
  stage: number;
  isPartial: boolean;
}

/** One version of one pipeline, with a state for each stage. */
export interface Job {
  name: string;
  version: number;
  stages: Stage[];
  time: 'event' | 'arrival';
  outOfOrder: number;
  lateness: number;
  idle: number;
  /** Whether one of its steps throws for the key `throws`. */
  isPicky: boolean;
  sinks: { name: string; rowsAtOnce?: number }[];
  /** What is wrong with its code, in those releases that have it broken. */
  ailment?: Ailment;
  /** Set if it differs from this job only in its last stage, and so has the same state for the others. */
  original?: Job;
}

export const originalOf = (job: Job) => job.original ?? job;

export const hasState = ({ window, rule }: Stage) => (window ?? rule) !== undefined;

export const isJoin = ({ rule }: Stage) => rule?.kind === 'join' || rule?.kind === 'enrich';

export const isSession = ({ window }: Stage) => window !== undefined && 'gap' in window;

export const isTimed = ({ stages }: Job) => hasState(stages[0]);

export const storesRows = ({ stages }: Job) => hasState(stages.at(-1));

/** Whether a straggler can revise its rows. */
export const isRevised = ({ stages }: Job) => stages.length === 1 && stages[0].window !== undefined;

export const sourcesOf = ({ stages }: Job) =>
  stages.some(({ other }) => other === 'second') ? ['main', 'second'] : ['main'];
