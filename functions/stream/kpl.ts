import { createHash } from 'node:crypto';
import { PbfReader } from 'pbf';
import { RecordError } from './record.ts';
import type { StreamRecord } from './stream.ts';

export type UserRecord = Pick<StreamRecord, 'partitionKey' | 'data'>;

const MAGIC = [0xf3, 0x89, 0x9a, 0xc2];
const MD5_BYTES = 16;

const FIELD = { partitionKeys: 1, records: 3, keyIndex: 1, data: 3 };

interface Inner {
  keyIndex: number;
  data: Uint8Array;
}

function readInner(field: number, inner: Inner, reader: PbfReader): void {
  if (field === FIELD.keyIndex) inner.keyIndex = reader.readVarint();
  else if (field === FIELD.data) inner.data = reader.readBytes();
}

function readAll(message: Uint8Array): UserRecord[] {
  const keys: string[] = [];
  const inners: Inner[] = [];
  const reader = new PbfReader(message);
  const withinMessage = (field: number, inner: Inner): void => {
    // The reader itself would go on past the end for as long as a false length tells it to.
    if (reader.pos > message.length) throw new Error('past the end');
    readInner(field, inner, reader);
  };
  reader.readFields((field) => {
    if (field === FIELD.partitionKeys) keys.push(Buffer.from(reader.readBytes()).toString());
    if (field === FIELD.records) inners.push(reader.readMessage(withinMessage, { keyIndex: 0, data: Buffer.of() }));
  }, undefined);
  if (reader.pos !== message.length) throw new Error('past the end');
  return inners.map(({ keyIndex, data }) => ({ partitionKey: keys[keyIndex] ?? '', data }));
}

/** The user records in a record of the Kinesis Producer Library. Any other record is given back alone. */
export function unpackKpl(record: UserRecord): UserRecord[] {
  const { data } = record;
  if (!MAGIC.every((byte, at) => data[at] === byte)) return [record];
  const message = data.subarray(MAGIC.length, -MD5_BYTES);
  if (!createHash('md5').update(message).digest().equals(data.subarray(-MD5_BYTES))) {
    throw new RecordError('the KPL record is damaged: its checksum is wrong');
  }
  try {
    return readAll(message);
  } catch {
    throw new RecordError('the KPL record is damaged: its protobuf message is malformed');
  }
}
