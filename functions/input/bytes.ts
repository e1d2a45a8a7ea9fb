import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { LINE_FEED, OPEN_BRACE } from '../engine/fields/scan/constants.ts';
import { InputError } from './errors.ts';

export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const SNIFFED_BYTES = 64 * 1024;
/** Bytes are handed on in pieces, so that what is made of one piece is small whatever the input's chunks are. */
const PIECE_BYTES = 64 * 1024;

/** Told the size of each piece of the input, unpacked, before it is read. It throws to end the reading. */
export type Meter = (bytes: number) => void;

/** Whole lines tell their encoding. Only a table needs more, to be judged by, so a live feed of others is not held up. */
const isEnough = (start: Buffer, mayBeTable: boolean): boolean =>
  start.length >= SNIFFED_BYTES ||
  (start.length >= 4 && start.at(-1) === LINE_FEED && (!mayBeTable || start[0] === OPEN_BRACE));

async function peek(bytes: Bytes, mayBeTable: boolean): Promise<{ start: Buffer; all: AsyncIterable<Uint8Array> }> {
  const rest = (async function* () {
    yield* bytes;
  })();
  let start = Buffer.alloc(0);
  for (let next = await rest.next(); !next.done; next = await rest.next()) {
    start = Buffer.concat([start, next.value]);
    if (isEnough(start, mayBeTable)) break;
  }
  const all = (async function* () {
    yield start;
    yield* rest;
  })();
  return { start, all };
}

async function* gunzip(bytes: Bytes): AsyncIterable<Uint8Array> {
  try {
    yield* pipeline(Readable.from(bytes), createGunzip(), () => {});
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code?.startsWith('Z_') ? new InputError('its gzip data is damaged') : error;
  }
}

export const isGzip = (bytes: Uint8Array): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

/** The bytes of an input that may be gzipped, and enough of their `start` to tell what they are. */
export async function unpacked(
  bytes: Bytes,
  meter: Meter,
  mayBeTable: boolean,
): Promise<{ start: Buffer; pieces: AsyncIterable<Uint8Array> }> {
  let { start, all } = await peek(bytes, mayBeTable);
  if (isGzip(start)) ({ start, all } = await peek(gunzip(all), mayBeTable));
  if (start.toString('latin1', 0, 4) === 'PK\x03\x04') {
    throw new InputError('it is a zip archive or a workbook: unpack it, or save it as CSV');
  }
  async function* pieces(): AsyncIterable<Uint8Array> {
    for await (const chunk of all) {
      for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
        const piece = chunk.subarray(at, at + PIECE_BYTES);
        meter(piece.length);
        yield piece;
      }
    }
  }
  return { start, pieces: pieces() };
}
