import { createHash } from 'node:crypto';
import { PbfWriter } from 'pbf';

/** The protobuf message of a KPL record. */
export function kplMessage(partitionKey: string, payloads: Uint8Array[]) {
  const writer = new PbfWriter();
  writer.writeStringField(1, partitionKey);
  const writeRecord = (payload: Uint8Array, inner: PbfWriter) => {
    inner.writeVarintField(1, 0);
    inner.writeBytesField(3, payload);
  };
  for (const payload of payloads) writer.writeMessage(3, writeRecord, payload);
  return writer.finish();
}

export const kplRecord = (message: Uint8Array) =>
  Buffer.concat([Buffer.from('f3899ac2', 'hex'), message, createHash('md5').update(message).digest()]);
