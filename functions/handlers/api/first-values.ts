import { setImmediate } from 'node:timers/promises';
import type { Definition } from '../../engine/definition.ts';
import type { Emitted } from '../../engine/operators/each/fold.ts';
import { operatorOf } from '../../engine/operators/index.ts';
import type { Fold } from '../../engine/operators/operator.ts';
import { parseWith, type RawEvent, type Source } from '../../engine/source.ts';
import { noProgress } from '../../engine/time/progress.ts';
import type { Clock } from '../../stream/clock.ts';
import { watched } from '../watchdog.ts';

/** Each key costs a few calls, and the sends may all be under way at once. */
const MOST_KEYS = 1000;

interface Limits {
  readonly clock: Clock;
  readonly sendBy: number;
  readonly hangMillis: number;
}

/**
 * The first value of each key, as of `time`. It stops at an event that hangs, or when it has no more time or room. The
 * rest is left to aggregate, as are events that fail.
 */
export async function firstValues(
  definition: Definition,
  source: Source,
  events: readonly RawEvent[],
  time: number,
  { clock, sendBy, hangMillis }: Limits,
): Promise<Emitted[]> {
  const firsts = new Map<string, Emitted>();
  let next = 0;

  function keep(emitted: Emitted): void {
    if (!firsts.has(emitted.key) && firsts.size < MOST_KEYS) firsts.set(emitted.key, emitted);
  }

  /** A stint ends long before the watchdog would end it, so only an event that is itself slow is taken to hang. */
  function stint(): void {
    const fold = operatorOf(definition).createFold(noProgress(), 'shard') as Fold<Emitted[]>;
    const endAt = performance.now() + hangMillis / 20;
    do {
      const { text, topic, problem } = events[next++] as RawEvent;
      try {
        const event = problem === undefined ? parseWith(source, text, topic) : undefined;
        if (event !== undefined) fold.accept(event, undefined, time, source.name);
      } catch {}
      fold.take()?.forEach(keep);
    } while (next < events.length && performance.now() < endAt);
  }

  while (next < events.length && firsts.size < MOST_KEYS && clock.now() < sendBy) {
    // Other pipelines take their turns, and their sends go on.
    if (next > 0) await setImmediate();
    try {
      watched(hangMillis, stint);
    } catch {
      break;
    }
  }
  return [...firsts.values()];
}
