import { inBatches } from '../../engine/batches.ts';
import type { Share } from '../../engine/operators/state.ts';
import type { SinkRow } from '../../engine/row.ts';
import type { Blob, BlobWriter, LogBlobWriter } from '../../state/blobs.ts';
import { decode, encode, encodeJson } from '../../state/codec.ts';
import type { Commit } from '../../state/commit-log.ts';
import type { DebtNote } from '../../state/debts.ts';
import type { Layer, Origin, Window } from '../../state/layers.ts';

/** All that an outbox has to store and send. Its pages are already in the table, where nobody reads them yet. */
export interface Parcel {
  /** Tells what it stores from what any other parcel does. */
  readonly name: string;
  readonly origin: Origin;
  /** Of its rows. */
  readonly expiresAt: number | undefined;
  readonly layers: readonly Layer[];
  /** Rows that are sent and not stored, in batches, each as `encodeJson` gives it. */
  readonly loose: readonly Uint8Array[];
  readonly shares: readonly (Window & { readonly share: Share })[];
  readonly owed?: (DebtNote & { readonly debts: Uint8Array }) | undefined;
  readonly repaid?: readonly DebtNote[] | undefined;
  /** The next commit of the unit's feed. Its blobs are already stored too. */
  readonly feed?: Commit | undefined;
}

const LARGEST_IN_PLACE = 8 * 1024;

export const packLoose = (rows: readonly SinkRow[], count: number): Uint8Array[] =>
  inBatches(rows, { count }).map(encodeJson);

export const unpackLoose = (batch: Uint8Array): SinkRow[] => decode(batch);

export const storeParcel = (parcel: Parcel, blobs: BlobWriter | LogBlobWriter): Blob =>
  blobs.add(encode(parcel), LARGEST_IN_PLACE);
