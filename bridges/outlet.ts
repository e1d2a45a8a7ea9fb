import { systemClock } from '../functions/stream/clock.ts';
import { Producer, type ProducerOptions } from '../functions/stream/producer.ts';
import type { BridgeDependencies, Health } from './bridge.ts';

/** ECS kills a container 30 s after SIGTERM. */
const DRAIN_MILLIS = 20_000;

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
