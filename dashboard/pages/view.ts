import type { PipelineStatus, Status } from '../../functions/handlers/api/status-types.ts';
import type { Address } from '../address.ts';
import type { History } from '../data/history.ts';
import type { Range } from '../data/range.ts';

/** What fills the window. Its updates never overlap. */
export interface Page {
  readonly node: HTMLElement;
  update(status: Status): Promise<unknown>;
  close?(): void;
}

/** What the panels of a pipeline's page are drawn from. */
export interface Scene {
  readonly status: PipelineStatus;
  readonly address: Address;
  readonly range: Range;
  readonly latest: History;
  /** The numeric field that is charted, and that keys are ranked by. */
  readonly field: string | undefined;
}

/** Why the page may not show what its reader meant, with any link that would. */
export interface Caution {
  readonly text: string;
  /** Set if the page most likely shows what was meant. */
  readonly isMild?: boolean;
  readonly remedy?: { readonly text: string; readonly href: string };
}

/** The panels that show a pipeline's rows. */
export interface View {
  readonly nodes: readonly HTMLElement[];
  update(scene: Scene): Promise<readonly Caution[]>;
  close?(): void;
}

/** An open window and the deliveries may change with every event, so they are read no more often than this moves. */
export const slowTick = (): number => Math.floor(Date.now() / 10_000);
