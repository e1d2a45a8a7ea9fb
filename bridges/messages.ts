import { isUtf8 } from 'node:buffer';
import type { Offered } from '../functions/stream/batch.ts';

const [LF, CR] = [0x0a, 0x0d];

/** A message whole, less any byte-order mark and any line break at its end. Its source decides what events it holds. */
export function toEvent(message: Buffer, id: string | undefined, topic?: string): Offered {
  if (!isUtf8(message)) {
    const problem = 'the message is not UTF-8 text; it is shown in base64';
    return { text: message.toString('base64'), id, topic, problem, isBinary: true };
  }
  const start = message[0] === 0xef && message[1] === 0xbb && message[2] === 0xbf ? 3 : 0;
  let end = message.length;
  if (message[end - 1] === LF) end -= message[end - 2] === CR ? 2 : 1;
  return { text: end - start === message.length ? message : message.subarray(start, end), id, topic };
}

/** An id that two messages share only if they have the same `id`, topic and body. */
export const idOfWhole = (id: string, topic: string, body: Buffer): string =>
  `${id.length} ${topic.length} ${id}${topic}${body.toString('latin1')}`;
