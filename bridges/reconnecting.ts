import { setTimeout } from 'node:timers/promises';
import { backOff } from '../functions/stream/back-off.ts';
import { type Bridge, readiness } from './bridge.ts';
import type { Outlet } from './outlet.ts';

/** One connection to a broker, as its bridge sees it. */
export interface Link {
  /** Aborts when the link fails, or the bridge is stopped. */
  readonly signal: AbortSignal;
  /** Resolves when the bridge is stopped, and rejects if the link fails first. */
  readonly ended: Promise<void>;
  /** Only the first reason counts. */
  fail(reason: unknown): void;
  /** To be called once messages can flow. */
  markReady(): void;
}

const LONGEST_PAUSE = 5000;
/** A connection that ends sooner counts as a failure, so that one which is closed at once is not made in a tight loop. */
const STEADY_MILLIS = 10_000;

/**
 * A bridge that calls `consume` until it is stopped, and each time with nothing left to send, so that redeliveries do not
 * pile up behind an outage of Kinesis. `consume` throws if its connection ends first, and `advise` says what to do then.
 */
export function reconnecting(
  outlet: Outlet,
  consume: (link: Link) => Promise<void>,
  advise: (error: unknown) => string,
): Bridge {
  const stopping = new AbortController();
  const { ready, markReady: onReady } = readiness();

  async function connectOnce(): Promise<void> {
    const ending = new AbortController();
    const { signal } = ending;
    const onStop = (): void => ending.abort(stopping.signal);
    const ended = new Promise<void>((resolve, reject) => {
      signal.addEventListener('abort', () => (signal.reason === stopping.signal ? resolve() : reject(signal.reason)));
    });
    ended.catch(() => {});
    const markReady = (): void => {
      if (signal.aborted) return;
      outlet.report('broker', null);
      onReady();
    };
    stopping.signal.addEventListener('abort', onStop);
    try {
      await consume({ signal, ended, fail: (reason) => ending.abort(reason), markReady });
    } catch (error) {
      if (!stopping.signal.aborted) outlet.report('broker', advise(error));
    } finally {
      stopping.signal.removeEventListener('abort', onStop);
      ending.abort();
    }
  }

  async function run(): Promise<void> {
    const { signal } = stopping;
    for (let failures = 0; !signal.aborted; failures++) {
      const startedAt = performance.now();
      await connectOnce();
      if (performance.now() - startedAt > STEADY_MILLIS) failures = 0;
      await setTimeout(backOff(failures, LONGEST_PAUSE), undefined, { signal }).catch(() => {});
      await outlet.whenRoom(() => outlet.producer.isEmpty, signal);
    }
    await outlet.drain();
  }

  const running = run();
  return {
    ready,
    health: () => outlet.health(),
    stop() {
      stopping.abort();
      return running;
    },
  };
}
