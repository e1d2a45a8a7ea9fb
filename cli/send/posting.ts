import { constants } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { inBatches } from '../../functions/engine/batches.ts';
import type { Source } from '../../functions/engine/source.ts';
import { CommandError } from '../errors.ts';
import type { Input } from '../files/inputs.ts';
import { report, showProgress } from '../output.ts';
import { REQUEST_BYTES, type StackClient } from '../remote/client.ts';
import { bytesOf, postEvents } from '../remote/sources.ts';
import type { TimedEvent } from './time-order.ts';
import { Turns } from './turns.ts';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Posts the events of one `send`. However it ends, it can say how many the stack has accepted. */
export class Posting {
  sent = 0;
  readonly #client: StackClient;
  readonly #inputs: readonly Input[];
  readonly #sending: string | undefined;
  readonly #counts: Map<Source, number>;
  #request: Promise<void> | undefined;
  #isInterrupted = false;

  constructor(client: StackClient, inputs: readonly Input[], sending: string | undefined) {
    this.#client = client;
    this.#inputs = inputs;
    this.#sending = sending;
    this.#counts = new Map(inputs.map(({ source }) => [source, 0]));
  }

  /** How many events have gone to each source, in words. */
  get summary(): string {
    return [...this.#counts].map(([{ name }, count]) => `${count} events to ${name}`).join(', ');
  }

  /** `rate` is in events a second. */
  async post(batches: AsyncIterable<TimedEvent[]>, rate = Infinity): Promise<void> {
    for (const signal of SIGNALS) process.once(signal, this.#interrupt);
    try {
      await this.#postAll(batches, rate);
    } catch (error) {
      throw error instanceof CommandError ? new CommandError(this.#cutShort(error.message)) : error;
    } finally {
      for (const signal of SIGNALS) process.off(signal, this.#interrupt);
    }
  }

  async #postAll(batches: AsyncIterable<TimedEvent[]>, rate: number): Promise<void> {
    const turns = new Turns();
    let startedAt: number | undefined;
    for await (const events of batches) {
      // Sorting takes time, which must not be made up for with a burst.
      startedAt ??= Date.now();
      for (const batch of inBatches(events, { count: Math.ceil(rate / 10), bytes: REQUEST_BYTES }, bytesOf)) {
        await setTimeout(Math.max(0, startedAt + (this.sent * 1000) / rate - Date.now()));
        for (const [source, request] of turns.requestsFor(batch, Date.now())) {
          if (this.#isInterrupted) return;
          this.#request = this.#postOne(source, request);
          await this.#request;
        }
        showProgress(`${this.sent} events sent`);
      }
    }
  }

  /** Not retried: a request that failed may still have been stored, and would then count twice. */
  async #postOne(source: Source, events: readonly TimedEvent[]): Promise<void> {
    const topic = this.#inputs.find((input) => input.source === source)?.options.topic;
    const accepted = await postEvents(this.#client, source.name, events, topic, this.#sending);
    this.#counts.set(source, (this.#counts.get(source) ?? 0) + accepted);
    this.sent += accepted;
  }

  /** It waits for the request under way, so that the count is exact. A second Ctrl-C does not wait. */
  readonly #interrupt = (signal: NodeJS.Signals): void => {
    this.#isInterrupted = true;
    const end = (): never => {
      report(this.#cutShort('Interrupted'));
      process.exit(128 + constants.signals[signal]);
    };
    Promise.resolve(this.#request).then(end, () => {});
  };

  #cutShort(why: string): string {
    const shares = this.#inputs.length > 1 && this.sent > 0 ? `: ${this.summary}` : '';
    return `${why.replace(/\.?$/, '.')} ${this.sent} events had been sent${shares}.`;
  }
}
