import { type BlobSizes, BlobWriter, deleteBlobs, type TableBlob } from './blobs.ts';
import { decode, encode } from './codec.ts';
import type { Query, Table } from './table.ts';

/** The debts of one turn. */
export interface DebtNote {
  readonly name: string;
  readonly debts: TableBlob;
  /** Unpacked. */
  readonly bytes: number;
}

const partition = (stateId: string): string => `debts#${stateId}`;

/** Writing it again changes nothing. `name` starts with that of the unit that owes them. */
export async function writeDebts(
  table: Table,
  stateId: string,
  { name, debts, bytes }: DebtNote & { readonly debts: Uint8Array },
  sizes: BlobSizes,
): Promise<void> {
  const pk = partition(stateId);
  const blobs = new BlobWriter(Infinity, undefined, sizes, pk + name);
  const note: DebtNote = { name, bytes, debts: blobs.add(debts) };
  await blobs.flush(table);
  await table.putAll([{ pk, sk: name, data: encode(note) }]);
}

export async function* readDebts(table: Table, stateId: string, range: Omit<Query, 'pk'>): AsyncGenerator<DebtNote> {
  for await (const { data } of table.query({ pk: partition(stateId), ...range })) yield decode(data);
}

export async function deleteDebts(table: Table, stateId: string, notes: readonly DebtNote[]): Promise<void> {
  if (notes.length === 0) return;
  await table.deleteAll(notes.map(({ name }) => ({ pk: partition(stateId), sk: name })));
  await deleteBlobs(
    table,
    notes.map(({ debts }) => debts),
  );
}
