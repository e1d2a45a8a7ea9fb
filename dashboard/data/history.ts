import type { Row } from '../../functions/engine/row.ts';
import type { PipelineStatus } from '../../functions/handlers/api/status-types.ts';
import { get } from '../api.ts';

/** Whether the rows that have been read, newest first, are all that is wanted for now. */
export type Enough = (rows: readonly Row[]) => boolean;

export interface Scope {
  readonly key?: string | undefined;
  /** Only rows that end after `after`, and by `to`. */
  readonly after?: number | undefined;
  readonly to?: number | undefined;
}

export type Page = { results: Row[]; cursor: string | null };

/** A step is a small page, which is often enough, and then up to ten of the largest. */
const FIRST_PAGE = 60;
const LARGEST_PAGE = 1000;
const PAGES_A_STEP = 11;
/** A page that stays open starts afresh when this many rows have come in. */
const MOST_ADDED = 50_000;
/** A revision may be of any window, so it takes reading everything again. */
const REVISION_MILLIS = 60_000;

export const endOf = ({ end }: Row): number => Date.parse(end);

/** Some of a pipeline's rows, read from the newest backwards in bounded steps, and then only as new ones come. */
export class History {
  /** Latest end first. Those of one key and time come oldest first. */
  rows: Row[] = [];
  /** Changes whenever the rows do. */
  version = 0;
  readonly #path: string;
  readonly #enough: Enough;
  #scope: Scope;
  #cursor: string | null = null;
  #seen: PipelineStatus | undefined;
  #whole = { mending: '', at: 0 };
  #added = 0;
  #isMoreWanted = false;

  constructor(pipeline: string, scope: Scope, enough: Enough = () => false) {
    this.#path = `/results/${pipeline}`;
    this.#scope = scope;
    this.#enough = enough;
  }

  /** Whether there may be rows in scope that are not here. */
  get hasMore(): boolean {
    return this.#cursor !== null;
  }

  /** The next update takes another step backwards. */
  wantMore(): void {
    this.#isMoreWanted = true;
  }

  /** Moves the start of the scope forward, as a range that follows the newest row does. */
  forgetThrough(after: number): void {
    if (after <= (this.#scope.after ?? -Infinity)) return;
    this.#scope = { ...this.#scope, after };
    const kept = this.rows.filter((row) => endOf(row) > after);
    if (kept.length < this.rows.length) this.#set(kept, null);
  }

  async update(status: PipelineStatus): Promise<void> {
    const seen = this.#seen;
    // The status tells of a revision a moment before its rows can be read, so it is the one before that counts.
    const { revisions, owesRows } = seen ?? status;
    const mending = `${revisions} ${owesRows}`;
    const isRevised = mending !== this.#whole.mending && Date.now() - this.#whole.at >= REVISION_MILLIS;
    const hasMoved = (seen?.watermark ?? seen?.counted) !== (status.watermark ?? status.counted);
    const settled = Date.parse(seen?.watermark ?? '');
    const hasAdvanced = settled < Date.parse(status.watermark ?? '');
    if (!seen || isRevised || (hasMoved && !hasAdvanced) || this.#added > MOST_ADDED) {
      const { results, cursor } = await this.#step(this.#scope, this.#enough);
      this.#set(results, cursor);
      [this.#whole, this.#added] = [{ mending, at: Date.now() }, 0];
    } else if (hasMoved && settled < (this.#scope.to ?? Infinity)) await this.#readAfter(settled);
    this.#seen = status;
    if (this.#isMoreWanted && this.#cursor) {
      const { results, cursor } = await this.#step(this.#scope, () => false, this.#cursor);
      this.#set(this.rows.concat(results), cursor);
    }
    this.#isMoreWanted = false;
  }

  /** Rows up to the last watermark were all there to be read, so only later ones can be new. */
  async #readAfter(settled: number): Promise<void> {
    const after = Math.max(settled, this.#scope.after ?? -Infinity);
    const { results, cursor } = await this.#step({ ...this.#scope, after }, () => false);
    if (results.length === 0 && !cursor) return;
    this.#added += results.length;
    const older = this.rows.filter((row) => endOf(row) <= after);
    if (cursor) {
      // There is a gap between the new rows and the old, so the old must go.
      this.#set(results, cursor);
    } else if (older.length === 0 && this.#cursor) {
      // The cursor lies among the rows that were just read again, and would give some of them twice.
      const page = await get<Page>(this.#path, { ...this.#scope, to: after, order: 'desc', limit: 1 });
      this.#set(results.concat(page.results), page.cursor);
    } else this.#set(results.concat(older), this.#cursor);
  }

  async #step(scope: Scope, enough: Enough, from?: string): Promise<Page> {
    const results: Row[] = [];
    let cursor: string | null | undefined = from;
    // A short page has searched far or holds large rows, so it ends the step.
    for (let pages = 0, isShort = false; pages < PAGES_A_STEP && cursor !== null && !isShort; pages++) {
      if (pages > 0 && enough(results)) break;
      const limit = pages === 0 && !from && scope.key === undefined ? FIRST_PAGE : LARGEST_PAGE;
      const page: Page = await get(this.#path, { ...scope, order: 'desc', limit, cursor });
      results.push(...page.results);
      cursor = page.cursor;
      isShort = page.results.length < limit;
    }
    return { results, cursor: cursor ?? null };
  }

  #set(rows: Row[], cursor: string | null): void {
    this.rows = rows;
    this.#cursor = cursor;
    this.version++;
  }
}
