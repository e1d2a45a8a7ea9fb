import type { Definition } from '../../engine/definition.ts';
import { commandRow } from '../../engine/operators/each/command.ts';
import type { Emitted } from '../../engine/operators/each/fold.ts';
import type { Fold, Room } from '../../engine/operators/fold.ts';
import type { SinkRow } from '../../engine/row.ts';
import type { Outcome } from '../../engine/tally.ts';
import { MINUTE } from '../../engine/time/duration.ts';
import { NEVER } from '../../engine/time/progress.ts';
import type { EventsRecord } from '../../stream/record.ts';

/** About a hundred messages. */
const MOST_CANDIDATES = 20_000;

interface Setting {
  readonly definition: Definition;
  readonly quiet: number;
  /** Names the event in hand, in the same way on every attempt. */
  readonly eventName: () => string;
}

/** Makes a candidate of each value of an `atOnce` pipeline, just as the API function would. It has no delta. */
export class CommandFold implements Fold<never> {
  readonly earliest = NEVER;
  readonly #values: Fold<Emitted[]>;
  readonly #setting: Setting;
  readonly #candidates = new Map<string, SinkRow>();
  #bytes = 0;
  #record: EventsRecord | undefined;

  constructor(values: Fold<Emitted[]>, setting: Setting) {
    this.#values = values;
    this.#setting = setting;
  }

  get reason(): string {
    return this.#values.reason;
  }

  get candidates(): SinkRow[] {
    return [...this.#candidates.values()];
  }

  /** Says which packed record the next events are from, if any. */
  readFrom(record: EventsRecord | undefined): void {
    this.#record = record;
  }

  accept(event: unknown, _: number | undefined, clock: number, source?: string): Outcome {
    const { definition, quiet, eventName } = this.#setting;
    const request = this.#record?.request;
    // A time far ahead would keep a key quiet until then.
    const time = request && request.at < clock + MINUTE ? request.at : clock;
    const outcome = this.#values.accept(event, undefined, time, source);
    const values = this.#values.take() ?? [];
    // Only the first release writes such a record, and its API function has had its say.
    if (this.#record && !request && !this.#record.messages) return outcome;
    for (const [index, emitted] of values.entries()) {
      const scope = request?.id ?? (quiet > 0 ? '' : `${eventName()}/${index}`);
      const name = `${scope} ${time} ${emitted.key}`;
      if (this.#candidates.has(name)) continue;
      this.#candidates.set(name, commandRow(definition, scope, emitted));
      this.#bytes += JSON.stringify(emitted).length;
    }
    return outcome;
  }

  advance(): void {}

  isFull({ commitValues, commitBytes }: Room): boolean {
    return this.#candidates.size >= Math.min(commitValues, MOST_CANDIDATES) || this.#bytes >= commitBytes;
  }

  isSound(): boolean {
    return true;
  }

  take(): undefined {}
}
