import { LIMITS } from '../engine/limits.ts';

const KEPT_BYTES = 16 * 1024;

/** What stands for an event that is over the size limit, if this one is. */
export function oversized(text: string | Buffer): { text: string; problem: string } | undefined {
  // No character takes more than three bytes.
  const bytes = text.length * 3 > LIMITS.eventBytes ? Buffer.byteLength(text) : 0;
  if (bytes <= LIMITS.eventBytes) return undefined;
  // Through a buffer, since a slice would keep the whole text in memory.
  const start = typeof text === 'string' ? Buffer.from(text.slice(0, KEPT_BYTES)) : text;
  return {
    text: start.toString('utf8', 0, KEPT_BYTES),
    problem: `the event has ${bytes} bytes, and the limit is ${LIMITS.eventBytes}; only its start is kept`,
  };
}
