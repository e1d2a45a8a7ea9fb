import { inBatches } from '../../engine/batches.ts';
import { rowId } from '../../engine/identity.ts';
import { joinShares } from '../../engine/operators/windowed/ranking.ts';
import { rowOf, type SinkRow, withdrawalOf } from '../../engine/row.ts';
import { BlobWriter, findBlob } from '../../state/blobs.ts';
import { decode } from '../../state/codec.ts';
import { appendCommit, type Commit, LOG_RETENTION } from '../../state/commit-log.ts';
import { advanceCursor, type Held, type Outbox, type SinkLabel } from '../../state/cursor.ts';
import { deleteDebts, writeDebts } from '../../state/debts.ts';
import { type Layer, layerItem, lineOf, type Page, readPage, toLayers } from '../../state/layers.ts';
import { withProblems } from '../../state/problems.ts';
import { settleEntry } from '../../state/register.ts';
import { DEFAULT_KEEP_RESULTS } from '../../state/results.ts';
import { readShares, writeShare } from '../../state/shares.ts';
import { feedOf, pipelineOf, type Unit } from '../../state/unit.ts';
import { mapAhead, mapConcurrently } from '../../stream/concurrency.ts';
import { boundsOf } from '../bounds.ts';
import { enqueueRows } from '../deliver/enqueue.ts';
import type { Dependencies } from '../dependencies.ts';
import { HOLD } from './decide.ts';
import { type Parcel, unpackLoose } from './parcel.ts';

type Needs = Pick<Dependencies, 'table' | 'deliveries' | 'clock' | 'telemetry' | 'bounds'>;

/** Gives the rows that it makes for the sinks. Doing one twice only repeats deliveries. */
type Errand = () => Promise<SinkRow[]>;

const ROWS_AT_ONCE = 2000;
const EXPIRED =
  "Rows were decided, but were gone before they were stored: fire did not run for days, or they were deleted from the log's bucket.";

/** The errands that publish a parcel, in an order that never changes, since an outbox counts those that are done. */
class Errands {
  readonly #unit: Unit;
  readonly #parcel: Parcel;
  readonly #needs: Needs;
  readonly #pipeline: string;

  constructor(unit: Unit, parcel: Parcel, needs: Needs) {
    this.#unit = unit;
    this.#parcel = parcel;
    this.#needs = needs;
    this.#pipeline = pipelineOf(unit.stateId);
  }

  list(hasSinks: boolean): Errand[] {
    const { layers, loose, shares, name, feed } = this.#parcel;
    const sends = [
      ...layers.flatMap((layer) => layer.pages.map((page) => () => this.#rowsIn(layer, page))),
      ...loose.map((batch) => async () => unpackLoose(batch)),
    ];
    return [
      () => this.#settleDebts(),
      ...inBatches(layers, { count: 200 }).map((some) => () => this.#store(some, name)),
      ...inBatches(shares, { count: 8 }).map((some) => () => this.#join(some)),
      ...(hasSinks ? sends : []),
      ...(feed ? [() => this.#feed(feed)] : []),
    ];
  }

  async #settleDebts(): Promise<[]> {
    const { owed, repaid = [] } = this.#parcel;
    const { table } = this.#needs;
    if (owed) await writeDebts(table, this.#unit.stateId, owed, boundsOf(this.#needs));
    await deleteDebts(table, this.#unit.stateId, repaid);
    return [];
  }

  async #feed(commit: Commit): Promise<[]> {
    const { table, clock } = this.#needs;
    await appendCommit(table, feedOf(this.#unit), commit, clock.now() + LOG_RETENTION);
    return [];
  }

  async #store(layers: readonly Layer[], name: string): Promise<[]> {
    const { origin, expiresAt } = this.#parcel;
    await this.#needs.table.putAll(
      layers.map((each) => layerItem(this.#pipeline, { ...each, ...origin }, name, expiresAt)),
    );
    return [];
  }

  async #rowsIn(layer: Layer, page: Page): Promise<SinkRow[]> {
    return (await readPage(this.#needs.table, layer, page)).map((entry) => this.#withId(entry));
  }

  #withId(entry: Parameters<typeof rowOf>[1]): SinkRow {
    const row = rowOf(this.#pipeline, entry) ?? withdrawalOf(this.#pipeline, entry);
    const { stateId } = this.#unit;
    return { id: rowId(entry.ordinal ? `${stateId}/${entry.ordinal}` : stateId, row), ...row };
  }

  /** Each group stores its share before it looks for the others', so the last to do so finds them all. */
  async #join(shares: Parcel['shares']): Promise<SinkRow[]> {
    const { table, clock } = this.#needs;
    const bounds = boundsOf(this.#needs);
    const { stateId } = this.#unit;
    const joined = await mapConcurrently(shares, async (own) => {
      const { start, end } = own;
      const keptUntil = Math.max(this.#parcel.expiresAt ?? 0, clock.now() + DEFAULT_KEEP_RESULTS);
      await writeShare(table, this.#unit, own, new BlobWriter(Infinity, keptUntil, bounds), keptUntil);
      const all = await readShares(table, this.#unit, end);
      const entry = all && joinShares(all);
      if (!entry) return [];
      const name = `${stateId.slice(-10)}#${entry.revision}`;
      const pages = new BlobWriter(Infinity, this.#parcel.expiresAt, bounds, `${name} ${end}`);
      const layers = toLayers([lineOf(own, entry)], pages, bounds.pageBytes);
      await pages.flush(table);
      await this.#store(layers, name);
      return this.#withId({ ...entry, start, end });
    });
    return joined.flat();
  }
}

/** Does errands until the bounds are reached, and returns how many are done then, or `undefined` if all are. */
async function doErrands(
  errands: Errand[],
  unit: Unit,
  outbox: Outbox,
  sinks: readonly SinkLabel[],
  needs: Needs,
): Promise<number | undefined> {
  const { deliveries, clock } = needs;
  const until = clock.now() + HOLD.outbox / 2;
  const { outboxMessages } = boundsOf(needs);
  let { done } = outbox;
  let [rows, messages]: [SinkRow[], number] = [[], 0];
  const flush = async (): Promise<void> => {
    messages += await enqueueRows(deliveries, pipelineOf(unit.stateId), sinks, rows, outbox.at);
    rows = [];
  };
  for await (const more of mapAhead(errands.slice(done), (errand) => errand())) {
    done++;
    rows = rows.concat(more);
    if (rows.length >= Math.min(ROWS_AT_ONCE, outboxMessages)) await flush();
    if (messages >= outboxMessages || clock.now() > until) break;
  }
  await flush();
  return done < errands.length ? done : undefined;
}

/**
 * Finishes what the last turn decided, or as much of it as the bounds allow: deletes what it freed, makes its rows
 * readable, and hands them to the sinks. `sinks` are used if the outbox names none.
 */
export async function publish(held: Held, sinks: readonly SinkLabel[], needs: Needs): Promise<Held | undefined> {
  const { table, clock, telemetry } = needs;
  const { unit, cursor } = held;
  const { outbox, untidy, round, stall } = cursor;
  const data = outbox && (await findBlob(table, outbox.parcel));
  let left: Outbox | undefined;
  if (outbox && data) {
    const to = outbox.sinks ?? sinks;
    const errands = new Errands(unit, decode(data), needs).list(to.length > 0);
    const done = await doErrands(errands, unit, outbox, to, needs);
    if (done !== undefined) left = { ...outbox, sinks: to, done };
  } else if (outbox) telemetry.metric('PipelineProblems', 1);
  if (untidy) await settleEntry(table, unit, untidy, 'won');
  const now = clock.now();
  return advanceCursor(table, held, {
    outbox: left,
    ...(outbox?.feeds && !left && { fed: outbox.feeds }),
    untidy: undefined,
    heldUntil: left ? now + HOLD.outbox : round && !stall ? now + HOLD.round : undefined,
    problems: withProblems(cursor.problems, outbox && !data ? [EXPIRED] : [], now),
  });
}
