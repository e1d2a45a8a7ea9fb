import { DAY } from '../../functions/engine/time/duration.ts';
import { LOG_RETENTION } from '../../functions/state/commit-log.ts';
import { MemoryTable } from '../../functions/state/memory-table.ts';
import type { ObjectPart, ObjectStore } from '../../functions/state/table.ts';

/** A bucket in memory. Its owner deletes what has expired, if it cares to. */
export class MemoryObjects implements ObjectStore {
  readonly bucket = 'windrow-windrowlogbucket5c1f07a3-k2m9xq4vt7bd';
  readonly all = new Map<string, { data: Uint8Array; expiresAt: number }>();
  readonly #now: () => number;

  constructor(now = () => 0) {
    this.#now = now;
  }

  async put(key: string, data: Uint8Array) {
    this.all.set(key, { data, expiresAt: this.#now() + LOG_RETENTION + DAY });
  }

  async get({ key, from, to }: ObjectPart) {
    return this.all.get(key)?.data.subarray(from, to);
  }
}

export const tableWith = <Store>(objects: Store) => Object.assign(new MemoryTable(), { objects });
