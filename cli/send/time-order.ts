import type { Source } from '../../functions/engine/source.ts';
import { merge } from '../files/merge.ts';
import { type FileEvent, timeOf } from '../files/read.ts';
import type { Spool } from '../spool.ts';

/** All that is kept of an event while it waits to be sent. */
export interface TimedEvent {
  readonly source: Source;
  readonly text: string;
  readonly time: number;
}

type Batches = AsyncGenerator<TimedEvent[], void>;

/** In bytes of memory, but for `runs`, which is how many are merged at once, each with one block in memory. */
const SIZES = { run: 24 * 1024 * 1024, block: 256 * 1024, runs: 64 };
const BYTES_AN_EVENT = 100;

const weightOf = ({ text }: { text: string }): number => text.length + BYTES_AN_EVENT;

/** Events that are in order, as the ways to fetch their blocks. It is made of `runs ** level` first runs. */
interface Run {
  readonly level: number;
  readonly blocks: readonly (() => unknown)[];
}

/** Gives events on as they come. */
export async function* asRead(batches: AsyncIterable<FileEvent[]>): Batches {
  for await (const events of batches) {
    yield events.map((event) => ({ source: event.source, text: event.text, time: timeOf(event) }));
  }
}

/**
 * Sorts one source's events by time, in bounded memory, and keeps the order of equals. Those with no time come last: a
 * pipeline may take one by its arrival, and all history after it would then be late.
 */
export async function* inTimeOrder(batches: Batches, source: Source, spool: Spool, sizes = SIZES): Batches {
  async function stow(sorted: Iterable<TimedEvent[]> | Batches, level: number): Promise<Run> {
    const blocks: (() => unknown)[] = [];
    for await (const block of inBlocks(sorted, sizes.block)) {
      blocks.push(spool.stow([block.map(({ text }) => text), Float64Array.from(block, ({ time }) => time)]));
    }
    return { level, blocks };
  }
  async function* read({ blocks }: Run): Batches {
    for (const fetch of blocks) {
      const [texts, times] = fetch() as [string[], Float64Array];
      yield texts.map((text, at) => ({ source, text, time: times[at] as number }));
    }
  }

  const runs: Run[] = [];
  let [held, weight] = [[] as TimedEvent[], 0];
  for await (const events of batches) {
    for (const event of events) {
      held.push(Number.isFinite(event.time) ? event : { ...event, time: Infinity });
      weight += weightOf(event);
    }
    if (weight < sizes.run) continue;
    runs.push(await stow([held.sort(byTime)], 0));
    [held, weight] = [[], 0];
    for (let level = 0; runs.at(-sizes.runs)?.level === level; level++) {
      runs.push(await stow(merged(runs.splice(-sizes.runs).map(read)), level + 1));
    }
  }
  yield* merged([...runs.map(read), inBlocks([held.sort(byTime)], sizes.block)]);
}

const byTime = (a: TimedEvent, b: TimedEvent): number => (a.time === b.time ? 0 : a.time - b.time);

const merged = (runs: readonly Batches[]): Batches => merge(runs, ({ time }) => time);

async function* inBlocks(batches: Iterable<TimedEvent[]> | Batches, bytes: number): Batches {
  let [block, weight] = [[] as TimedEvent[], 0];
  for await (const events of batches) {
    for (const event of events) {
      block.push(event);
      weight += weightOf(event);
      if (weight < bytes) continue;
      yield block;
      [block, weight] = [[], 0];
    }
  }
  if (block.length > 0) yield block;
}
