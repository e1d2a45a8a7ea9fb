import type { Row } from '../../functions/engine/row.ts';
import type { PipelineStatus } from '../../functions/handlers/api/status-types.ts';
import { History } from './history.ts';
import type { Range } from './range.ts';

/** Keys that have left the chart are kept, so that two which keep changing places are not read again each time. */
const MOST_KEPT = 24;

/** The histories of the charted keys over one range. `undefined` stands for every row of a pipeline with no keys. */
export class Series {
  readonly #pipeline: string;
  /** Least recently used first. */
  readonly #kept = new Map<string, History>();
  #shown: [string, History][] = [];

  constructor(pipeline: string) {
    this.#pipeline = pipeline;
  }

  /** One key's after another's. */
  get rows(): Row[] {
    return this.#shown.flatMap(([, { rows }]) => rows);
  }

  get version(): unknown {
    return this.#shown.map(([name, { version }]) => [name, version]);
  }

  get hasMore(): boolean {
    return this.#shown.some(([, { hasMore }]) => hasMore);
  }

  wantMore(): void {
    for (const [, history] of this.#shown) history.wantMore();
  }

  async update(keys: readonly (string | undefined)[], range: Range, status: PipelineStatus): Promise<void> {
    const { span, after, to } = range;
    this.#shown = keys.map((key) => {
      const name = JSON.stringify([key, span ?? [after, to]]);
      const history = this.#kept.get(name) ?? new History(this.#pipeline, { key, after, to });
      this.#kept.delete(name);
      this.#kept.set(name, history);
      if (after !== undefined) history.forgetThrough(after);
      return [name, history];
    });
    for (const name of [...this.#kept.keys()].slice(0, -MOST_KEPT)) this.#kept.delete(name);
    await Promise.all(this.#shown.map(([, history]) => history.update(status)));
  }
}
