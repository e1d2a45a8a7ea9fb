import type { Tally } from '../../engine/tally.ts';

/** Why a pipeline's oldest open window has not closed, or its next value or timer has not had its turn. */
export interface Waiting {
  /** When that window ends, or the time of that value or timer. */
  readonly end: string;
  /** In plain words, such as "waiting for shard 3, 40 s behind". */
  readonly reason: string;
}

export interface PipelineStatus extends Tally {
  readonly received: number;
  readonly description: string;
  /** The one that it starts from. */
  readonly source: string;
  readonly sources: readonly string[];
  /** That of its last stage. */
  readonly kind: 'fixed' | 'running' | 'session' | 'process' | 'join' | 'each' | 'atOnce';
  /** The window and clock, in words. */
  readonly window: string;
  readonly sinks: readonly string[];
  /** Every window that ends at or before this time has closed. */
  readonly watermark: string | null;
  readonly waiting: Waiting | null;
  /** Whether its rows wait for its code to be mended. The last of its problems says why. */
  readonly stalled: boolean;
  /** Whether rows that its code failed on are kept, to be issued once it is mended. */
  readonly owesRows: boolean;
  /** How many key groups it has now. */
  readonly groups: number;
  /** About how much memory its largest group needed when it was last saved, and whether that is too near what fire has. */
  readonly memory: { readonly megabytes: number; readonly nearLimit: boolean };
  /** How many times a closed window has been issued again. */
  readonly revisions: number;
  /** Values and timers that a call in `process` threw on, or that a join's key had no room for. Its problems say why. */
  readonly skipped: number;
  /** The latest few, oldest first. */
  readonly problems: readonly { readonly at: string; readonly message: string }[];
}

export interface Status {
  readonly pipelines: Readonly<Record<string, PipelineStatus>>;
  /** The ids of stored states that no deployed pipeline has. They are kept for a rollback, until `dropState` names them. */
  readonly undeployed: readonly string[];
  /** Events that no pipeline reads, and records that could not be decoded. They are listed as rejected by `_unrouted`. */
  readonly unrouted: number;
  readonly shards: readonly { readonly id: string; readonly commits: number; readonly caughtUpTo: string | null }[];
}
