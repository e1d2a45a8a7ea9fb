import { digest } from '../functions/engine/digest.ts';
import type { Dependencies } from '../functions/handlers/dependencies.ts';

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

export function readiness(): { ready: Promise<void>; markReady: () => void } {
  let markReady = (): void => {};
  const ready = new Promise<void>((resolve) => {
    markReady = resolve;
  });
  return { ready, markReady };
}

/** Sixteen hex digits that stand for `parts`. */
export const digestOf = (...parts: readonly unknown[]): string => digest(parts, 16);
