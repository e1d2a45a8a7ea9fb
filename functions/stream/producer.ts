import type { RawEvent } from '../engine/source.ts';
import { type Pending, toPending } from './packing.ts';
import { Sender, type SenderDependencies } from './sender.ts';

export interface ProducerOptions {
  readonly source: string;
  /** Milliseconds for which events are gathered before they are sent. @default 100 */
  readonly linger?: number | undefined;
  /** This many waiting events are sent without lingering. @default 5000 */
  readonly batchEvents?: number | undefined;
  /** The most memory that waiting events may take. @default 32 MB */
  readonly bufferBytes?: number | undefined;
  /** Called when Kinesis has accepted the oldest `count` events that were waiting. */
  readonly onAccepted?: ((count: number) => void) | undefined;
  /** Called on each failed attempt. The producer tries again until it is closed. */
  readonly onFailure?: ((reason: string) => void) | undefined;
}

/** What the JavaScript heap spends on a waiting event, besides its text. */
const OVERHEAD_BYTES = 120;

/** Takes a steady flow of events, and puts them on the stream in order, in the background, in bounded memory. */
export class Producer {
  readonly #options: ProducerOptions;
  readonly #sender: Sender;
  readonly #abandon = new AbortController();
  #waiting: Pending[] = [];
  #bytes = 0;
  #timer: NodeJS.Timeout | undefined;
  #sending: Promise<void> | undefined;

  constructor(options: ProducerOptions, dependencies: SenderDependencies) {
    this.#options = options;
    this.#sender = new Sender(dependencies);
  }

  /** Events that Kinesis has not accepted yet. */
  get waiting(): number {
    return this.#waiting.length;
  }

  /** Returns false, and does not take the event, if the buffer is full. */
  offer(event: RawEvent): boolean {
    if (this.#bytes >= (this.#options.bufferBytes ?? 32 * 1024 * 1024)) return false;
    const pending = toPending(this.#options.source, event);
    this.#waiting.push(pending);
    this.#bytes += pending.bytes + OVERHEAD_BYTES;
    this.#schedule();
    return true;
  }

  /** Sends all that is waiting, or gives up when `signal` aborts. Returns how many events were left unsent. */
  async close(signal: AbortSignal): Promise<number> {
    const abandon = (): void => this.#abandon.abort();
    if (signal.aborted) abandon();
    signal.addEventListener('abort', abandon);
    while (this.#waiting.length > 0 && !this.#abandon.signal.aborted) await this.#send();
    signal.removeEventListener('abort', abandon);
    abandon();
    clearTimeout(this.#timer);
    return this.#waiting.length;
  }

  #schedule(): void {
    if (this.#sending || this.#waiting.length === 0 || this.#abandon.signal.aborted) return;
    const { batchEvents = 5000, linger = 100 } = this.#options;
    if (this.#waiting.length >= batchEvents || this.#bytes >= 512 * 1024) void this.#send();
    else this.#timer ??= setTimeout(() => this.#send(), linger);
  }

  #send(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#sending ??= this.#sendOldest().finally(() => {
      this.#sending = undefined;
      this.#schedule();
    });
    return this.#sending;
  }

  async #sendOldest(): Promise<void> {
    const { source, onAccepted, onFailure } = this.#options;
    const { signal } = this.#abandon;
    const count = await this.#sender.sendSome(source, this.#waiting, { signal, onFailure }).catch((error) => {
      if (signal.aborted) return 0;
      throw error;
    });
    for (const event of this.#waiting.splice(0, count)) this.#bytes -= event.bytes + OVERHEAD_BYTES;
    if (count > 0) onAccepted?.(count);
  }
}
