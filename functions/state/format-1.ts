/** What fire stored in format 1, when all pipelines shared one cursor. It is read once, to be taken over. */
import type { Emitted } from '../engine/operators/each/fold.ts';
import type { Span } from '../engine/operators/state.ts';
import type { TableBlob } from './blobs.ts';
import { decode } from './codec.ts';
import type { Layer } from './layers.ts';
import type { Account, Ledger } from './ledger.ts';

/** How far one state had come. */
interface Mark {
  readonly watermark: number;
  readonly expired: number;
  /** The watermark before the outbox was made. */
  readonly published: number;
  readonly open: Span | undefined;
}

/** The fields of the old cursor that the ledger does not have. */
interface OldPosition {
  readonly version: number;
  /** By state id. */
  readonly marks: ReadonlyMap<string, Mark>;
  readonly checkpoint: { readonly manifest: TableBlob } | undefined;
  readonly outbox: { readonly at: number; readonly layers: TableBlob } | undefined;
}

export interface Upgrade extends OldPosition {
  /** What is to be done next: keep the old fire out, give each state a cursor, or delete what is left. */
  readonly stage: 'fence' | 'import' | 'clear';
}

export interface OldManifest {
  /** By shard, the last commit in the checkpoint. */
  readonly positions: ReadonlyMap<string, number>;
  /** By state id. Each blob is a delta. Those that are `parked` had not been merged. */
  readonly states: ReadonlyMap<
    string,
    { readonly parts: ReadonlyMap<string, { readonly blob: TableBlob }>; readonly parked: readonly TableBlob[] }
  >;
}

/** The outbox was a list of these. */
export interface OldParcel {
  readonly stateId: string;
  readonly expiresAt: number | undefined;
  readonly layers: readonly Layer[];
  readonly emitted: readonly Emitted[];
}

/** The partition that listed the chunks of checkpoints, each item holding its `Chunks`. */
export const OLD_REGISTER = 'checkpoint-chunks#0/1';

export function ledgerFromFormat1(data: Uint8Array, empty: Account): Ledger {
  const { version, shards, retired, gone, notes, marks, checkpoint, outbox } = decode<Ledger & OldPosition>(data);
  const accounts = new Map<string, Account>();
  for (const [stateId, { watermark, expired, published, open }] of marks) {
    const span: Span | undefined = outbox ? [published + 1, open?.[1] ?? watermark] : open;
    const news = span ? [{ version, span, before: outbox ? published : watermark, bytes: 0, at: 0 }] : [];
    accounts.set(stateId, { ...empty, watermark, expired, news });
  }
  for (const { stateId } of notes.values()) {
    accounts.set(stateId, { ...(accounts.get(stateId) ?? empty), ownsOldRows: true });
  }
  const upgrade: Upgrade = { stage: 'fence', version, marks, checkpoint, outbox };
  return { version, shards, retired, gone, notes, accounts, upgrade };
}
