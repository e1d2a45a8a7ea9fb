import { messageOf } from '../engine/errors.ts';
import type { Source } from '../engine/source.ts';
import { readNotification } from '../sources/orion.ts';
import { type InputEvent, readLines } from './lines.ts';
import { readSensorTable, type TableOptions } from './sensor-table.ts';
import { type Bytes, readText } from './text.ts';

export interface InputOptions extends TableOptions {
  /** @default told from the first 64 KB */
  readonly encoding?: string | undefined;
}

function entitiesOf(event: InputEvent): InputEvent[] {
  try {
    return readNotification(event.text, () => undefined).map(({ text }) => ({ text, line: event.line }));
  } catch (error) {
    return [{ ...event, problem: messageOf(error) }];
  }
}

const markUndecodable = (event: InputEvent): InputEvent =>
  event.text.includes('\ufffd') ? { ...event, problem: "it holds bytes that are not in the input's encoding" } : event;

/** A source's events from a file or a request's body, as people save them. Throws an `InputError` if none can be read. */
export async function* readEvents(
  bytes: Bytes,
  source: Source,
  options: InputOptions = {},
): AsyncIterable<InputEvent[]> {
  const lines = readLines(readText(bytes, options.encoding, source.name === 'users' ? 'gb18030' : 'windows-1252'));
  for await (const events of source.name === 'sensors' ? readSensorTable(lines, options) : lines) {
    yield (source.name === 'orion' ? events.flatMap(entitiesOf) : events).map(markUndecodable);
  }
}
