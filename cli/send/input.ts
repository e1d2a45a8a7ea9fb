import { fstatSync, statSync } from 'node:fs';
import { messageOf } from '../../functions/engine/errors.ts';
import { parseWith } from '../../functions/engine/source.ts';
import { CommandError } from '../errors.ts';
import { BadLines, NO_LINES } from '../files/bad-lines.ts';
import type { Input } from '../files/inputs.ts';
import { type Events, type FileEvent, mergeInputs, readFiles } from '../files/read.ts';
import { report, showProgress } from '../output.ts';
import type { Spool } from '../spool.ts';
import { asRead, inTimeOrder, type TimedEvent } from './time-order.ts';

export type Order = 'time' | 'file';

/** Nothing is sent until an event can be read, or this many have not been. */
const MOST_HELD = 10_000;
const PATIENCE_MILLIS = 3000;

function whyUnreadable({ source, text, topic, problem }: FileEvent): string | undefined {
  try {
    if (problem === undefined && source.parse.declaration) parseWith(source, text, topic);
    return problem;
  } catch (error) {
    return messageOf(error);
  }
}

/** Passes events on once one of them can be read, so that a table that cannot be does not fill the stack's lists. */
async function* onceReadable(input: Input): Events {
  const badLines = new BadLines();
  let held: FileEvent[] | undefined = [];
  for await (const events of readFiles(input)) {
    if (held && events.every((event) => whyUnreadable(event) !== undefined)) {
      held = held.concat(events);
      if (held.length > MOST_HELD) break;
    } else {
      yield held ? held.concat(events) : events;
      held = undefined;
    }
  }
  for (const event of held ?? []) badLines.bad(event, whyUnreadable(event) as string);
  if (held) throw new CommandError(badLines.end() ?? `${input.source.name}: ${NO_LINES}`);
}

/** A pipe or a terminal may be a live feed, which has no end to wait for. */
function mayNotEnd(path: string): boolean {
  try {
    return !(path === '-' ? fstatSync(0) : statSync(path)).isFile();
  } catch {
    // Reading it will say what is wrong.
    return false;
  }
}

/** A slow feed may take hours to give enough to be read by. */
const sayWhySlow = ({ source }: Input): NodeJS.Timeout =>
  setTimeout(
    () => report(`Nothing has gone to ${source.name} yet: a pipe waits until its start shows how it is to be read.`),
    PATIENCE_MILLIS,
  ).unref();

/** The events of `send`'s files, in the order in which they go. */
export class SendInput {
  /** Lines that were reported, and left out. */
  unsent = 0;
  readonly #inputs: readonly Input[];
  readonly #order: Order | undefined;
  #read = 0;

  constructor(inputs: readonly Input[], order: Order | undefined) {
    this.#inputs = inputs;
    this.#order = order;
  }

  /** Why each source that is not put in order of time is not. */
  get unsorted(): string[] {
    return this.#inputs.flatMap((input) => this.#whyUnsorted(input) ?? []);
  }

  events(spool: Spool): AsyncGenerator<TimedEvent[], void> {
    const read = (input: Input): AsyncGenerator<TimedEvent[], void> => {
      const isSorted = this.#whyUnsorted(input) === undefined;
      const events = asRead(this.#usable(input, isSorted));
      return isSorted ? inTimeOrder(events, input.source, spool) : events;
    };
    return mergeInputs(this.#inputs, read, ({ time }) => time);
  }

  #whyUnsorted({ source: { name, time }, paths }: Input): string | undefined {
    const asItCame = `The events of ${name} went in the order in which they came`;
    if (!time) return `${asItCame}, as their times cannot be read from here: give --config, or sort them first.`;
    if (this.#order === 'file' || (this.#order === undefined && paths.some(mayNotEnd)))
      return `${asItCame}: --order time reads them all first, and sorts them.`;
    return undefined;
  }

  async *#usable(input: Input, isSorted: boolean): Events {
    const waiting = !isSorted && input.paths.some(mayNotEnd) ? sayWhySlow(input) : undefined;
    for await (const events of onceReadable(input)) {
      clearTimeout(waiting);
      for (const { file, line, problem } of events) if (problem) report(`${file}:${line}: not sent: ${problem}`);
      const usable = events.filter(({ problem }) => !problem);
      this.unsent += events.length - usable.length;
      this.#read += usable.length;
      if (isSorted) showProgress(`${this.#read} events read, to be put in order`);
      if (usable.length > 0) yield usable;
    }
  }
}
