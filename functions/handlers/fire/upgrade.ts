/**
 * Takes over from format 1, in which all pipelines shared one cursor. Its checkpoint was a set of deltas, so each state
 * gets them as parked deltas, and takes them in by ordinary rounds. No pipeline's code runs, and no chunk is copied.
 */

import { isKeyed } from '../../engine/definition.ts';
import { rowId } from '../../engine/identity.ts';
import { type Row, rowOf } from '../../engine/row.ts';
import { NEVER } from '../../engine/time/progress.ts';
import {
  BlobWriter,
  type Chunks,
  chunksIn,
  deleteBlobs,
  findBlob,
  readBlob,
  type TableBlob,
} from '../../state/blobs.ts';
import { decode } from '../../state/codec.ts';
import { deltaFromFormat1, ordinal } from '../../state/commit-log.ts';
import { type Cursor, cursorItem, emptyCursor, type Outbox } from '../../state/cursor.ts';
import { OLD_REGISTER, type OldManifest, type OldParcel, type Upgrade } from '../../state/format-1.ts';
import { type Account, emptyAccount, type Ledger, readLedger, type Unsaved, writeLedger } from '../../state/ledger.ts';
import { OLD_CHECKPOINT, parkedItem } from '../../state/parked.ts';
import { DEFAULT_KEEP_RESULTS } from '../../state/results.ts';
import type { Key, Table } from '../../state/table.ts';
import { pipelineOf, type Unit, unitsOf } from '../../state/unit.ts';
import { mapConcurrently } from '../../stream/concurrency.ts';
import { labelsOf } from '../deliver/enqueue.ts';
import type { Deployment } from './deployment.ts';
import { type Parcel, packLoose, storeParcel } from './parcel.ts';
import type { TaskNeeds } from './run-task.ts';

const blobsOf = (manifest: OldManifest, stateId: string): { blob: TableBlob; isIssued?: true }[] => {
  const { parts, parked = [] } = manifest.states.get(stateId) ?? {};
  return [
    ...Array.from(parts?.values() ?? [], ({ blob }) => ({ blob, isIssued: true as const })),
    ...parked.map((blob) => ({ blob })),
  ];
};

class Importer {
  readonly #ledger: Ledger;
  readonly #old: Upgrade;
  readonly #deployment: Deployment;
  readonly #needs: TaskNeeds;

  constructor(ledger: Ledger, deployment: Deployment, needs: TaskNeeds) {
    this.#ledger = ledger;
    this.#old = ledger.upgrade as Upgrade;
    this.#deployment = deployment;
    this.#needs = needs;
  }

  async importAll(): Promise<Map<string, Account>> {
    const { table } = this.#needs;
    const { checkpoint, outbox } = this.#old;
    const manifest: OldManifest = checkpoint
      ? decode(await readBlob(table, checkpoint.manifest))
      : { positions: new Map(), states: new Map() };
    const data = outbox && (await findBlob(table, outbox.layers));
    const parcels = data ? decode<OldParcel[]>(data) : [];
    const stateIds = new Set([
      ...this.#ledger.accounts.keys(),
      ...manifest.states.keys(),
      ...parcels.map((p) => p.stateId),
    ]);
    const accounts = await mapConcurrently([...stateIds], async (stateId): Promise<[string, Account]> => {
      const parcel = parcels.find((each) => each.stateId === stateId);
      return [stateId, await this.#import(stateId, manifest, parcel)];
    });
    return new Map(accounts);
  }

  async #import(stateId: string, manifest: OldManifest, parcel: OldParcel | undefined): Promise<Account> {
    const { table, clock } = this.#needs;
    const { shards, accounts, version } = this.#ledger;
    const account = accounts.get(stateId) ?? emptyAccount();
    const now = clock.now();
    const isTimed = [...shards.values()].some(({ progress }) => progress.has(stateId));

    const blobs = blobsOf(manifest, stateId);
    const items = blobs.map(({ blob, isIssued }, index) => {
      const delta = deltaFromFormat1(blob);
      return parkedItem(stateId, OLD_CHECKPOINT, { n: index + 1, watermark: NEVER, expired: NEVER, delta, isIssued });
    });
    if (items.length > 0) await table.putAll(items);

    // The commits since the checkpoint have had their rows issued.
    const unsaved = new Map<string, Unsaved>();
    for (const [shard, { n }] of isTimed ? shards : []) {
      const from = (manifest.positions.get(shard) ?? 0) + 1;
      if (from <= n) unsaved.set(shard, { from, to: n, parked: 0, since: now });
    }
    const ranges = new Map([...unsaved].map(([shard, { from, to }]) => [shard, [from, to] as const]));
    const { watermark, expired } = account;
    const mark = this.#old.marks.get(stateId);
    const cursor: Cursor = {
      ...emptyCursor(),
      ...{ version: 1, ledger: version, watermark, expired, open: mark?.open, published: mark?.published ?? NEVER },
      read: new Map([...unsaved].map(([shard, { to }]) => [shard, { n: to, watermark: NEVER, expired: NEVER }])),
      unsaved: ranges.size > 0 ? { ranges, since: NEVER, bytes: 0, millis: 0 } : undefined,
      outbox: parcel && (await this.#outboxOf(parcel)),
    };
    await table.putIf(cursorItem(unitsOf(stateId, account.grouping)[0] as Unit, cursor), 'absent');

    if (items.length > 0) unsaved.set(OLD_CHECKPOINT, { from: 1, to: items.length, parked: items.length, since: now });
    const news = { version: version + 1, span: [NEVER, NEVER] as const, before: watermark, bytes: 0, at: NEVER };
    return { ...account, unsaved, news: unsaved.size > 0 ? [news] : [], isUsed: true, isTimed };
  }

  /** Its rows keep the ids that format 1 gave them, since it may have sent some. */
  async #outboxOf({ stateId, expiresAt, layers, emitted }: OldParcel): Promise<Outbox> {
    const { version, outbox } = this.#old;
    const pipeline = pipelineOf(stateId);
    const definition = this.#deployment.named(pipeline);
    const rows = emitted.map(({ time, key, value }, index) => {
      const hasKey = definition ? isKeyed(definition) : key !== '';
      const row = rowOf(pipeline, { start: time, end: time, key: hasKey ? key : null, revision: 0, value }) as Row;
      return { id: rowId(`${version}/${index}`, row), ...row };
    });
    const parcel: Parcel = {
      name: ordinal(version),
      origin: {},
      expiresAt,
      layers,
      loose: packLoose(rows, 500),
      shares: [],
    };
    const blobs = new BlobWriter(Infinity, this.#needs.clock.now() + DEFAULT_KEEP_RESULTS);
    const stored = storeParcel(parcel, blobs);
    await blobs.flush(this.#needs.table);
    return { at: outbox?.at ?? 0, parcel: stored, sinks: definition && labelsOf(definition), done: 0 };
  }
}

/** Deletes the old checkpoint's manifest and register, and any chunk that is listed there and not parked. */
async function clearOld(table: Table, { checkpoint }: Upgrade): Promise<void> {
  const data = checkpoint && (await findBlob(table, checkpoint.manifest));
  // The manifest goes last, so without it the rest has gone.
  if (checkpoint && !data) return;
  const manifest = data && decode<OldManifest>(data);
  const blobs = [...(manifest?.states.keys() ?? [])].flatMap((stateId) => blobsOf(manifest as OldManifest, stateId));
  const used = new Set(chunksIn([checkpoint?.manifest, ...blobs.map(({ blob }) => blob)]).map(({ id }) => id));
  const keys: Key[] = [];
  const unused: Chunks[] = [];
  for await (const { pk, sk, data: chunks } of table.query({ pk: OLD_REGISTER })) {
    keys.push({ pk, sk });
    if (!used.has(sk)) unused.push(decode(chunks));
  }
  await deleteBlobs(table, unused);
  if (keys.length > 0) await table.deleteAll(keys);
  await deleteBlobs(table, [checkpoint?.manifest]);
}

/** The ledger, once whatever format 1 left has been taken over. Any number of invocations may do this at once. */
export async function readUpgraded(deployment: Deployment, needs: TaskNeeds): Promise<Ledger> {
  const { table } = needs;
  for (;;) {
    const ledger = await readLedger(table);
    const { upgrade } = ledger;
    if (!upgrade) return ledger;
    const next = { ...ledger, version: ledger.version + 1 };
    if (upgrade.stage === 'fence') await writeLedger(table, { ...next, upgrade: { ...upgrade, stage: 'import' } });
    else if (upgrade.stage === 'import') {
      const accounts = await new Importer(ledger, deployment, needs).importAll().catch(async (error) => {
        if ((await readLedger(table)).version === ledger.version) throw error;
      });
      if (accounts) await writeLedger(table, { ...next, accounts, upgrade: { ...upgrade, stage: 'clear' } });
    } else {
      await clearOld(table, upgrade);
      await writeLedger(table, { ...next, upgrade: undefined });
    }
  }
}
