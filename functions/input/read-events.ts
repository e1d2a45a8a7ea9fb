import type { Source } from '../engine/source.ts';
import { type Bytes, type Meter, unpacked } from './bytes.ts';
import { createDecoder } from './decoder.ts';
import type { InputEvent } from './lines.ts';
import type { ReadOptions } from './options.ts';
import { TextReader, type Timed } from './text-reader.ts';

/** How a reader with little time and memory keeps within them. Each function throws to end the reading. */
export interface Allowance {
  readonly meter: Meter;
  /** Runs work whose time does not follow from the size of its input. */
  readonly timed: Timed;
}

const UNLIMITED: Allowance = { meter: () => {}, timed: (work) => work() };

/** A source's events from a file or a request's body, as people save them. Throws an `InputError` if none can be read. */
export async function* readEvents(
  bytes: Bytes,
  source: Source,
  options: ReadOptions = {},
  { meter, timed }: Allowance = UNLIMITED,
): AsyncIterable<InputEvent[]> {
  const reader = new TextReader(source, options, timed, true);
  const { start, pieces } = await unpacked(bytes, meter, source.parse.declaration !== undefined);
  const { encoding: legacy = 'windows-1252' } = source;
  let isLegacy = false;
  const decode = createDecoder(start, options.encoding, legacy, () => {
    if (!isLegacy) options.onNote?.(`it is not UTF-8, so it is read as ${legacy}: give --encoding if that is wrong`);
    isLegacy = true;
  });
  for await (const piece of pieces) yield reader.push(decode(piece));
  yield [...reader.push(decode(undefined)), ...reader.push(undefined)];
}
