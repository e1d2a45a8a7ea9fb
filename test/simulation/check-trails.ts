import { ok } from 'node:assert/strict';

/**
 * For all the rows of a process, in order. Each row's trail is that of its key's last row and one more letter, unless
 * the key was forgotten. So state that is made again by another edition of the code no longer fits the rows before it.
 */
export function checkTrails(rows) {
  const last = new Map<string, string>();
  for (const { pipeline, key, trail } of rows) {
    ok(
      trail.length === 1 || trail.slice(0, -1) === last.get(key),
      `${pipeline} has the trail ${trail} after ${last.get(key)}, for the key ${key}`,
    );
    last.set(key, trail);
  }
}
