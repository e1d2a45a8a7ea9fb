import { messageOf } from '../engine/errors.ts';
import { notPromise } from '../engine/promises.ts';
import type { Source } from '../engine/source.ts';
import { isCrowded, MOST_CONTAINERS } from './crowding.ts';
import { InputError } from './errors.ts';
import { createSplitter, type InputEvent } from './lines.ts';
import type { Effect, InputContext, ReadOptions } from './options.ts';
import { Rewriter } from './rewriter.ts';
import { TableReader } from './table/reader.ts';

/** Runs a source's own code. */
export type Timed = <T>(work: () => T) => T;

const NOTES = 8;
const PLANS_A_MESSAGE = 1000;
const UNDECODABLE = "it holds bytes that are not in the input's encoding: if many lines do, give --encoding";

/** For each option, its flag, and why it may have had no effect on a declared source. */
const NEEDLESS: Record<Effect, [flag: string, why: string]> = {
  timezone: ['--timezone', 'no time lacks a zone. For local days, use --set timezone'],
  dateOrder: ['--date-order', 'no date depends on it'],
  decimal: ['--decimal', 'no number depends on it'],
  device: ['--device', 'every reading names its own'],
  key: ['--key', 'there are no columns'],
  value: ['--value', 'there are no columns'],
  time: ['--time', 'there are no columns'],
};

/** The events that a source's `split` makes of one text. */
export function splitWith<Event extends Omit<InputEvent, 'line'>>(source: Source, event: Event): Event[] {
  if (!source.split || event.problem !== undefined) return [event];
  if (isCrowded(event.text)) return [{ ...event, problem: `it holds over ${MOST_CONTAINERS} arrays and objects` }];
  try {
    const texts: unknown = notPromise(source.split(event.text), 'split()');
    if (Array.isArray(texts) && texts.every((text) => typeof text === 'string'))
      return texts.map((text) => ({ ...event, text }));
    throw new Error('split() must return an array of texts');
  } catch (error) {
    return [{ ...event, problem: messageOf(error) }];
  }
}

/**
 * The one path from text to a source's events, for every way in. What it does follows from what the source declares. It
 * throws an `InputError` if the text cannot be read at all.
 */
export class TextReader {
  readonly #source: Source;
  readonly #timed: Timed;
  readonly #reading: InputContext;
  readonly #split = createSplitter();
  readonly #declared: { table: TableReader; rewriter: Rewriter } | undefined;
  /** Whether U+FFFD is a sign of bytes that could not be decoded. */
  readonly #mayBeLossy: boolean;

  constructor(source: Source, options: ReadOptions, timed: Timed, mayBeLossy: boolean) {
    const notes = new Set<string>();
    const note = (text: string): void => {
      if (notes.size < NOTES && !notes.has(text)) options.onNote?.(text);
      if (notes.size < NOTES) notes.add(text);
    };
    const declaration = options.isRead ? undefined : source.parse.declaration;
    this.#source = source;
    this.#timed = timed;
    this.#mayBeLossy = mayBeLossy;
    let plans = 0;
    const beginPlan = (): void => {
      if (options.isMessage && ++plans > PLANS_A_MESSAGE)
        throw new InputError(`it has over ${PLANS_A_MESSAGE} different sets of columns`);
    };
    this.#reading = { options, used: new Set(), note, beginPlan };
    this.#declared = declaration && {
      table: new TableReader(declaration, this.#reading),
      rewriter: new Rewriter(declaration, this.#reading),
    };
  }

  /** Gives the events that `text` completes. `undefined` ends the input. */
  push(text: string | undefined): InputEvent[] {
    const isEnd = text === undefined;
    let events = this.#split(text);
    if (this.#mayBeLossy)
      events = events.map((each) => (each.text.includes('\ufffd') ? { ...each, isLossy: true } : each));
    if (this.#declared) {
      const { table, rewriter } = this.#declared;
      events = rewriter.push(table.push(events, isEnd), isEnd, table.delimiter);
    }
    events = events.map((each) => (each.isLossy ? { ...each, problem: UNDECODABLE } : each));
    if (this.#source.split) events = this.#timed(() => events.flatMap((event) => splitWith(this.#source, event)));
    if (isEnd) this.#warn();
    const { topic } = this.#reading.options;
    return topic === undefined ? events : events.map((event) => ({ ...event, topic }));
  }

  #warn(): void {
    const { options, used } = this.#reading;
    const { name, parse } = this.#source;
    for (const [option, [flag, why]] of Object.entries(NEEDLESS) as [Effect, [string, string]][]) {
      if (options[option] === undefined || used.has(option)) continue;
      const isForSeries = !['timezone', 'dateOrder', 'decimal'].includes(option) && !parse.declaration?.series;
      const cause = isForSeries
        ? `it is for sensor tables, and the source "${name}" is not a series`
        : parse.declaration
          ? why
          : `the source "${name}" reads its events with its own parse()`;
      options.onNote?.(`${flag} has no effect: ${cause}`);
    }
  }
}
