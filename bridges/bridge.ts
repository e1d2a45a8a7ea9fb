import { isUtf8 } from 'node:buffer';
import { digest } from '../functions/engine/digest.ts';
import type { Dependencies } from '../functions/handlers/dependencies.ts';
import type { Offered } from '../functions/stream/batch.ts';
import { systemClock } from '../functions/stream/clock.ts';
import { Producer, type ProducerOptions } from '../functions/stream/producer.ts';

export interface BridgeDependencies extends Pick<Dependencies, 'stream' | 'telemetry'> {
  /** Tells the stream from any other, and outlasts the process. What a broker keeps for a bridge is named after it. */
  readonly identity: string;
}

export interface Health {
  /** What is wrong, or null if nothing is. */
  readonly problem: string | null;
  readonly received: number;
  /** Events that Kinesis has accepted. */
  readonly forwarded: number;
  /** Events lost because the buffer was full. */
  readonly dropped: number;
  /** Times that the broker was found to have lost messages, or may have. */
  readonly gaps: number;
}

export interface Bridge {
  /** Resolves when the bridge first receives from its broker or publisher. */
  readonly ready: Promise<void>;
  health(): Health;
  /** Stops taking events, and waits for Kinesis to accept those in hand. */
  stop(): Promise<void>;
}

/** ECS kills a container 30 s after SIGTERM. */
const DRAIN_MILLIS = 20_000;

const [LF, CR] = [0x0a, 0x0d];

/** A message whole, less any byte-order mark and any line break at its end. Its source decides what events it holds. */
export function toEvent(message: Buffer, id: string | undefined, topic?: string): Offered {
  if (!isUtf8(message)) {
    const problem = 'the message is not UTF-8 text; it is shown in base64';
    return { text: message.toString('base64'), id, topic, problem, isBinary: true };
  }
  const start = message[0] === 0xef && message[1] === 0xbb && message[2] === 0xbf ? 3 : 0;
  let end = message.length;
  if (message[end - 1] === LF) end -= message[end - 2] === CR ? 2 : 1;
  return { text: end - start === message.length ? message : message.subarray(start, end), id, topic };
}

export function readiness(): { ready: Promise<void>; markReady: () => void } {
  let markReady = (): void => {};
  const ready = new Promise<void>((resolve) => {
    markReady = resolve;
  });
  return { ready, markReady };
}

/** Sixteen hex digits that stand for `parts`. */
export const digestOf = (...parts: readonly unknown[]): string => digest(parts, 16);

/** An id that two messages share only if they have the same `id`, topic and body. */
export const idOfWhole = (id: string, topic: string, body: Buffer): string =>
  `${id.length} ${topic.length} ${id}${topic}${body.toString('latin1')}`;

/** Where a problem lies. A ZeroMQ peer counts as a broker. */
type Side = 'broker' | 'kinesis';

/** A bridge's way into Kinesis, with its counts and its problems. A problem is logged when it changes. */
export class Outlet {
  readonly producer: Producer;
  readonly counts = { received: 0, forwarded: 0, dropped: 0, gaps: 0 };
  readonly #needs: BridgeDependencies;
  readonly #problems: Record<Side, string | null> = { broker: 'not connected yet', kinesis: null };
  readonly #warned = new Set<string>();
  readonly #waiting = new Set<() => void>();

  constructor(options: ProducerOptions, needs: BridgeDependencies) {
    this.#needs = needs;
    const onAccepted = (count: number): void => {
      this.counts.forwarded += count;
      this.report('kinesis', null);
      options.onAccepted?.(count);
      for (const retry of this.#waiting) retry();
    };
    const onFailure = (reason: string): void => this.report('kinesis', `Kinesis is not taking events: ${reason}`);
    this.producer = new Producer(
      { messages: {}, ...options, onAccepted, onFailure },
      { stream: needs.stream, clock: systemClock },
    );
  }

  report(side: Side, problem: string | null): void {
    if (problem && problem !== this.#problems[side]) this.#needs.telemetry.warn(problem);
    this.setProblem(side, problem);
  }

  /** As `report`, for a problem that has been logged. */
  setProblem(side: Side, problem: string | null): void {
    this.#problems[side] = problem;
  }

  /** Says `message` the first time that its `subject` comes up. */
  warnOnce(subject: string, message: string): void {
    if (!this.#warned.has(subject)) this.#needs.telemetry.warn(message);
    this.#warned.add(subject);
  }

  drop(): void {
    this.counts.dropped++;
    this.report('kinesis', this.#problems.kinesis ?? 'The buffer is full, and events are being dropped');
  }

  /** The alarm on a bridge's losses counts the field `losses`. */
  reportGap(message: string): void {
    this.counts.gaps++;
    this.#needs.telemetry.error(message, { losses: 1 });
  }

  /** Tries `attempt` each time that Kinesis accepts events, until it succeeds. Returns false if `signal` aborts first. */
  whenRoom(attempt: () => boolean, signal: AbortSignal): Promise<boolean> {
    return new Promise((resolve) => {
      const retry = (): void => {
        const isAborted = signal.aborted;
        if (!isAborted && !attempt()) return;
        this.#waiting.delete(retry);
        signal.removeEventListener('abort', retry);
        resolve(!isAborted);
      };
      this.#waiting.add(retry);
      signal.addEventListener('abort', retry);
      retry();
    });
  }

  /** Waits for Kinesis to take what is in hand, and returns how many events it did not. Nothing is sent after that. */
  drain(): Promise<number> {
    return this.producer.close(AbortSignal.timeout(DRAIN_MILLIS));
  }

  health(): Health {
    return { problem: this.#problems.broker ?? this.#problems.kinesis, ...this.counts };
  }
}
