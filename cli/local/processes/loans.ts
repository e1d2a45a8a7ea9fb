// A function's process reaches the stack's services through its parent, and so starts without loading the SDK.
import type { SinkRow } from '../../../functions/engine/row.ts';
import type { Item, Query, Table } from '../../../functions/state/table.ts';
import type { Queue } from '../../../functions/stream/queue.ts';
import type { PutEntry, Stream, StreamRecord } from '../../../functions/stream/stream.ts';
import type { Fields, Telemetry } from '../../../functions/stream/telemetry.ts';
import type { Resources } from '../functions.ts';
import type { Call } from './channel.ts';

type QueueName = 'timers' | 'groupCalls' | 'deliveries';
type Level = 'info' | 'warn' | 'error';

interface Page<Entry> {
  readonly entries: Entry[];
  readonly isLast: boolean;
}

/** What the parent does for one child. A reading is named by a number that the child chooses. */
export interface Loans extends Omit<Table, 'query' | 'objects'> {
  query(reading: number, query: Query): Promise<Page<Item>>;
  readToEnd(reading: number, shard: string, after: string | undefined): Promise<Page<StreamRecord[]>>;
  endReading(reading: number): void;
  listShards(): ReturnType<Stream['listShards']>;
  put(stream: string | undefined, entries: readonly PutEntry[]): ReturnType<Stream['put']>;
  send(queue: QueueName, ...args: Parameters<Queue['send']>): Promise<void>;
  postpone(queue: QueueName, ...args: Parameters<Queue['postpone']>): Promise<void>;
  log(level: Level, message: string, fields: Fields | undefined): void;
  metric: Telemetry['metric'];
  logRow(row: SinkRow): void;
}

const PAGE_BYTES = 1024 * 1024;

export function lend(resources: Resources): Loans {
  const { table, stream, telemetry, logRow = (row) => telemetry.info('row', { row }) } = resources;
  const readings = new Map<number, AsyncIterator<unknown>>();

  /** `share` is how much of a page an entry fills. */
  async function nextPage<Entry>(
    reading: number,
    open: () => AsyncIterable<Entry>,
    share: (entry: Entry) => number,
  ): Promise<Page<Entry>> {
    const iterator = (readings.get(reading) as AsyncIterator<Entry> | undefined) ?? open()[Symbol.asyncIterator]();
    readings.delete(reading);
    const entries: Entry[] = [];
    for (let filled = 0; filled < 1; ) {
      const { done, value } = await iterator.next();
      if (done) return { entries, isLast: true };
      entries.push(value);
      filled += share(value);
    }
    readings.set(reading, iterator);
    return { entries, isLast: false };
  }

  return {
    get: (key) => table.get(key),
    putIf: (item, condition) => table.putIf(item, condition),
    putAll: (items) => table.putAll(items),
    deleteAll: (keys) => table.deleteAll(keys),
    query: (reading, query) =>
      nextPage(
        reading,
        () => table.query(query),
        ({ data }) => Math.max(data.length / PAGE_BYTES, 1 / (query.pageSize ?? Infinity)),
      ),
    readToEnd: (reading, shard, after) =>
      nextPage(
        reading,
        () => stream.readToEnd(shard, after),
        () => 1,
      ),
    endReading: (reading) => void readings.delete(reading),
    listShards: () => stream.listShards(),
    put: (name, entries) => (name === undefined ? stream : resources.openStream(name)).put(entries),
    send: (queue, messages) => resources[queue].send(messages),
    postpone: (queue, handle, seconds) => resources[queue].postpone(handle, seconds),
    log: (level, message, fields) => telemetry[level](message, fields),
    metric: (name, value) => telemetry.metric(name, value),
    logRow,
  };
}

/** The child's side. Signals are not passed on, since the embedded Kinesis is never away. */
export function borrow(call: Call<Loans>): Resources {
  let readings = 0;

  async function* read<Entry>(next: (reading: number) => Promise<Page<Entry>>): AsyncIterable<Entry> {
    const reading = readings++;
    let page: Page<Entry> | undefined;
    try {
      do {
        page = await next(reading);
        yield* page.entries;
      } while (!page.isLast);
    } finally {
      if (!page?.isLast) void call('endReading', reading);
    }
  }

  const queue = (name: QueueName): Queue => ({
    send: (messages) => call('send', name, messages),
    postpone: (handle, seconds) => call('postpone', name, handle, seconds),
  });
  const log = (level: Level) => (message: string, fields?: Fields) => void call('log', level, message, fields);
  return {
    table: {
      get: (key) => call('get', key),
      putIf: (item, condition) => call('putIf', item, condition),
      putAll: (items) => call('putAll', items),
      deleteAll: (keys) => call('deleteAll', keys),
      query: (query) => read((reading) => call('query', reading, query)),
    },
    stream: {
      listShards: () => call('listShards'),
      put: (entries) => call('put', undefined, entries),
      readToEnd: (shard, after) => read((reading) => call('readToEnd', reading, shard, after)),
    },
    openStream: (name) => ({ put: (entries) => call('put', name, entries) }),
    timers: queue('timers'),
    groupCalls: queue('groupCalls'),
    deliveries: queue('deliveries'),
    telemetry: {
      info: log('info'),
      warn: log('warn'),
      error: log('error'),
      metric: (...args) => void call('metric', ...args),
    },
    logRow: (row) => void call('logRow', row),
  };
}
