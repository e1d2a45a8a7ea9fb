import { deepEqual } from 'node:assert/strict';
import { textOf, withValues } from '../oracles/rows.ts';
import { type Api, ApiFailure } from './api.ts';
import type { Job } from './job.ts';
import type { Witness } from './witness.ts';

/** Follows a pipeline's results as a client would: each time, it asks for what ends after the last row that it has. */
export class Follower {
  readonly job: Job;
  readonly #api: Api;
  readonly #witness: Witness;
  readonly #seen = new Set<string>();
  #after: number | undefined;
  #isReading = false;

  constructor(job: Job, api: Api, witness: Witness) {
    this.job = job;
    this.#api = api;
    this.#witness = witness;
  }

  async read(limit: number) {
    if (this.#isReading) return;
    this.#isReading = true;
    try {
      for (const row of await this.#api.allPages(`/results/${this.job.name}`, { limit, after: this.#after })) {
        this.#witness.checkIssued(row);
        this.#seen.add(textOf(row));
        this.#after = row.end;
      }
    } catch (error) {
      if (!(error instanceof ApiFailure)) throw error;
    }
    this.#isReading = false;
  }

  /** Only a straggler's row may come too late for it. */
  async check() {
    await this.read(1000);
    const unrevised = withValues(this.#witness.oracle.entriesOf(this.job)).filter(({ revision }) => revision === 0);
    const missed = unrevised.map(textOf).filter((text) => !this.#seen.has(text));
    deepEqual(missed, [], `a reader that follows ${this.job.name} missed ${missed}`);
  }
}
