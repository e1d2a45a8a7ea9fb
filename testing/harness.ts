import type { Pipeline } from '../functions/engine/builder/pipeline.ts';
import { sourcesOf } from '../functions/engine/definition.ts';
import { checkOptions, DefinitionError, unknownName } from '../functions/engine/errors.ts';
import type { Row, SinkRow } from '../functions/engine/row.ts';
import type { Source } from '../functions/engine/source.ts';
import { type Duration, toMillis } from '../functions/engine/time/duration.ts';
import { createAggregateHandler } from '../functions/handlers/aggregate/handler.ts';
import type { ApiDependencies } from '../functions/handlers/api/handler.ts';
import { readStatus } from '../functions/handlers/api/status.ts';
import type { PipelineStatus } from '../functions/handlers/api/status-types.ts';
import { settleCandidates } from '../functions/handlers/deliver/candidates.ts';
import { DeliveryList } from '../functions/handlers/deliver/delivery-list.ts';
import type { Delivery } from '../functions/handlers/deliver/enqueue.ts';
import type { Dependencies } from '../functions/handlers/dependencies.ts';
import { createFireHandler } from '../functions/handlers/fire/handler.ts';
import { readList } from '../functions/state/lists.ts';
import { MemoryTable } from '../functions/state/memory-table.ts';
import { readResults } from '../functions/state/results.ts';
import { createPublisher } from '../functions/stream/publish.ts';
import type { Message, Queue } from '../functions/stream/queue.ts';
import type { Stream, StreamRecord } from '../functions/stream/stream.ts';
import { silentTelemetry } from '../functions/stream/telemetry.ts';
import { kinesisEvent } from './events.ts';
import { type Received, sinkServices } from './sink-services.ts';

/** A message as a bridge forwards it, perhaps with its topic. */
type Sent = string | { readonly text: string; readonly topic: string };

export interface Harness<Value> extends Received {
  /**
   * All that any of the four handlers is made from, in memory, for a test that calls one itself. The API's tokens are
   * `ingest` and `read`.
   */
  readonly dependencies: Dependencies & ApiDependencies;
  /** Rows that have been queued for sinks, and withdrawals for those that ask. The harness itself calls no sink. */
  readonly queued: readonly SinkRow<Value>[];
  /** The messages that hold those rows. `sqsEvent` makes of them an event for the deliver handler, which calls the sinks. */
  readonly deliveries: readonly { readonly id: string; readonly body: string }[];
  /** For the source that the pipeline starts from. They arrive now. */
  send(...events: Sent[]): Promise<void>;
  /** The same, for any source that it reads, or that source's name. */
  sendTo(source: Source | string, ...events: Sent[]): Promise<void>;
  /** Moves the clock on, and closes the windows and fires the timers that come due. */
  advance(duration: Duration): Promise<void>;
  /** Replaces the pipeline and keeps its stored state, as a deployment does. */
  redeploy(pipeline: Pipeline): Promise<void>;
  rows(): Promise<Row<Value>[]>;
  listed(list: 'late' | 'rejected'): Promise<{ text: string; reason: string }[]>;
  status(): Promise<PipelineStatus>;
}

export interface HarnessOptions {
  /** Where the clock starts, in epoch milliseconds. @default the present */
  readonly now?: number;
  /** The value of each `secret(name)` of its sinks, by that name. @default none, so a sink that reads one fails */
  readonly secrets?: Readonly<Record<string, string>>;
}

const SHARD = { id: 'shardId-000000000000', parents: [], firstKey: 0n, lastKey: 2n ** 128n - 1n, closed: false };

const queueOf = (take: (message: Message) => unknown): Queue => ({
  send: async (messages) => messages.forEach((message) => void take(message)),
  postpone: async () => {},
});

async function allOf<Entry>(read: (cursor?: string) => Promise<[Entry[], string | null]>): Promise<Entry[]> {
  const all: Entry[] = [];
  for (let cursor: string | null | undefined; cursor !== null; ) {
    const [entries, next] = await read(cursor);
    all.push(...entries);
    cursor = next;
  }
  return all;
}

/**
 * Runs one pipeline through the real aggregate and fire handlers, in memory, on a clock that the test moves.
 * @example
 * const harness = createHarness(sensorAverage);
 * await harness.send(`kitchen,21.5,${Date.now()}`);
 * await harness.advance('10m');
 * const rows = await harness.rows();
 */
export function createHarness<Value>(first: Pipeline<Value>, options: HarnessOptions = {}): Harness<Value> {
  checkOptions('createHarness() option', options, ['now', 'secrets']);
  let { now = Date.now() } = options;
  if (!Number.isSafeInteger(now))
    throw new DefinitionError(`createHarness(): now is "${now}": give whole epoch milliseconds, as Date.parse does.`);
  const [services, received] = sinkServices(options.secrets ?? {});
  const unread: StreamRecord[] = [];
  const queued: SinkRow<Value>[] = [];
  const deliveries: { id: string; body: string }[] = [];
  const unsettled: Delivery[] = [];
  let wakeUps: number[] = [];
  let sequence = 0n;
  const stream: Stream = {
    listShards: async () => [SHARD],
    async put(entries) {
      for (const entry of entries)
        unread.push({ ...entry, sequence: String(BigInt(now) * 10n ** 9n + ++sequence), arrival: now });
      return entries.map(() => ({ shard: SHARD.id }));
    },
    readToEnd() {
      throw new Error("The harness's shard never closes");
    },
  };
  const table = new MemoryTable();
  const shared = {
    ...services,
    tokens: async () => ({ ingest: 'ingest', read: 'read' }),
    table,
    stream,
    clock: { now: () => now, sleep: async () => {} },
    telemetry: silentTelemetry,
    timers: queueOf(({ delaySeconds = 0 }) => wakeUps.push(now + delaySeconds * 1000)),
    deliveries: queueOf(({ body }) => {
      const delivery: Delivery = JSON.parse(body);
      if (delivery.kind === 'candidates') return unsettled.push(delivery);
      queued.push(...(delivery.rows as SinkRow<Value>[]));
      return deliveries.push({ id: String(deliveries.length), body });
    }),
  };
  const publish = createPublisher(shared, {});
  const deploy = (pipeline: Pipeline) => {
    const dependencies = { ...shared, pipelines: [pipeline] };
    return {
      pipeline,
      dependencies,
      aggregate: createAggregateHandler(dependencies),
      fire: createFireHandler(dependencies),
    };
  };
  let deployed = deploy(first);

  async function runUntil(end: number): Promise<void> {
    for (;;) {
      if (unread.length > 0) await deployed.aggregate(kinesisEvent(unread.splice(0), SHARD.id));
      for (const delivery of unsettled.splice(0)) {
        const needs = { ...shared, list: new DeliveryList(shared) };
        if (!(await settleCandidates(deployed.pipeline.definition, delivery.rows, needs))) unsettled.push(delivery);
      }
      const next = Math.min(...wakeUps);
      now = Math.min(next, end);
      if (next > end) return;
      wakeUps = wakeUps.filter((at) => at > now);
      await deployed.fire();
    }
  }

  async function sendTo(given: Source | string, ...events: Sent[]): Promise<void> {
    const name = typeof given === 'string' ? given : given?.name;
    const sources = sourcesOf(deployed.pipeline.definition);
    const source = sources.find((each) => each.name === name);
    if (!source)
      throw new DefinitionError(
        unknownName(
          'source',
          String(name).slice(0, 64),
          sources.map((each) => each.name),
        ),
      );
    await publish(
      // The shard finds each event's id, as it does for a bridge.
      { ...source, id: undefined },
      events.map((event) => (typeof event === 'string' ? { text: event } : event)),
    );
    await runUntil(now);
  }

  async function advance(duration: Duration): Promise<void> {
    await runUntil(now + toMillis(duration, 'advance'));
    // The sweep.
    wakeUps.push(now);
    await runUntil(now);
  }

  return {
    ...received,
    get dependencies() {
      return deployed.dependencies;
    },
    queued,
    deliveries,
    send: (...events) => sendTo(deployed.pipeline.definition.source, ...events),
    sendTo,
    advance,
    async redeploy(pipeline) {
      deployed = deploy(pipeline);
      await advance(0);
    },
    rows: () =>
      allOf(async (cursor) => {
        const page = await readResults(table, deployed.pipeline.name, { limit: 1000, cursor });
        return [page.results as Row<Value>[], page.cursor];
      }),
    listed: (list) =>
      allOf(async (cursor) => {
        const page = await readList(table, list, deployed.pipeline.name, { limit: 1000, cursor, now });
        return [page.events as { text: string; reason: string }[], page.cursor];
      }),
    status: async () => (await readStatus(deployed.dependencies)).pipelines[deployed.pipeline.name] as PipelineStatus,
  };
}
