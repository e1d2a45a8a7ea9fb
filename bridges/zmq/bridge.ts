import { isUtf8 } from 'node:buffer';
import type { Pull, Subscriber } from 'zeromq';
import type { ZmqOptions } from '../../functions/bridge-options.ts';
import { LIMITS } from '../../functions/engine/limits.ts';
import { tangle } from '../../functions/sources/tangle.ts';
import type { Offered } from '../../functions/stream/batch.ts';
import { type Bridge, type BridgeDependencies, readiness } from '../bridge.ts';
import { toEvent } from '../messages.ts';
import { Outlet } from '../outlet.ts';
import { openEndpoint } from './endpoint.ts';
import { checkSocket } from './settings.ts';

const SPACE = Buffer.from(' ');
/** An IOTA event's id lies within this many bytes of its start. */
const ID_WITHIN = 128;

/** A topic frame and its payload become one text, joined by a space. */
const joined = (frames: Buffer[]): Buffer =>
  frames.length === 1 ? (frames[0] as Buffer) : Buffer.concat(frames.flatMap((frame) => [SPACE, frame]).slice(1));

/** The first of several frames, if it is short text. */
const topicOf = ([first, second]: Buffer[]): string | undefined =>
  first && second && first.length <= LIMITS.keyCharacters && isUtf8(first) ? first.toString() : undefined;

/** Forwards what publishers, or PUSH sockets, send to Kinesis. */
export function startZmqBridge(options: ZmqOptions, needs: BridgeDependencies): Bridge {
  const { source = tangle.name, bufferBytes, pull } = options;
  checkSocket(options);
  const outlet = new Outlet({ source, bufferBytes, messages: { startWithTopic: true } }, needs);
  const stopping = new AbortController();
  const { ready, markReady } = readiness();
  const problems = new Map<string, string | null>();
  const sockets: (Subscriber | Pull)[] = [];

  function onChange(endpoint: string, problem: string | null): void {
    if (problem && problem !== problems.get(endpoint)) needs.telemetry.warn(problem);
    if (!problem) markReady();
    // One peer is enough.
    outlet.setProblem('broker', [...problems.set(endpoint, problem).values()].includes(null) ? null : problem);
  }

  function eventOf(frames: Buffer[]): Offered {
    const message = joined(frames);
    const id = source === tangle.name ? tangle.id?.(message.toString('latin1', 0, ID_WITHIN)) : undefined;
    return toEvent(message, id, topicOf(frames));
  }

  async function receive(socket: Subscriber | Pull): Promise<void> {
    try {
      while (!socket.closed) {
        const event = eventOf(await socket.receive());
        outlet.counts.received++;
        if (outlet.producer.offer(event)) continue;
        // A PUSH socket waits for a slow reader. A publisher would drop events itself, and count none.
        if (!pull || !(await outlet.whenRoom(() => outlet.producer.offer(event), stopping.signal))) outlet.drop();
      }
    } catch (error) {
      if (!socket.closed) throw error;
    }
  }

  try {
    for (const endpoint of new Set(options.endpoints)) {
      const watcher = { onChange: onChange.bind(null, endpoint), onLoss: outlet.reportGap.bind(outlet) };
      sockets.push(openEndpoint(endpoint, options, watcher));
    }
  } catch (error) {
    for (const socket of sockets) socket.close();
    throw error;
  }
  const receiving = Promise.all(sockets.map(receive));

  async function stop(): Promise<void> {
    stopping.abort();
    for (const socket of sockets) socket.close();
    await receiving;
    const unsent = await outlet.drain();
    outlet.counts.dropped += unsent;
  }
  let stopped: Promise<void> | undefined;
  return { ready, health: () => outlet.health(), stop: () => (stopped ??= stop()) };
}
