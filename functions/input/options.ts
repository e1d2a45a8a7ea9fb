import type { DateOrder, DecimalMark } from '../engine/fields/style.ts';

/** What the flags for files, or a request's parameters, say of an input. */
export interface InputOptions {
  /** @default told from the bytes */
  readonly encoding?: string | undefined;
  /** The topic of every event. */
  readonly topic?: string | undefined;
  /** These three override the source's own. */
  readonly timezone?: string | undefined;
  readonly dateOrder?: DateOrder | undefined;
  readonly decimal?: DecimalMark | undefined;
  /** For a series: the key of readings that have none. */
  readonly device?: string | undefined;
  /** For a series: names of columns, with commas between. */
  readonly key?: string | undefined;
  readonly value?: string | undefined;
  readonly time?: string | undefined;
}

export interface ReadOptions extends InputOptions {
  /** Stands in for `device`, and is no cause for a warning if it is not needed. */
  readonly usualDevice?: string | undefined;
  /** For a series: the time of readings that have none. */
  readonly arrival?: number | undefined;
  /** Set if each line is one event as it stands, since the input has been read before. */
  readonly isRead?: boolean | undefined;
  /** Set for a message or a record, which has no reader for notes and takes no flags. */
  readonly isMessage?: boolean | undefined;
  /** Told how the input is read, and of options that have no effect. */
  readonly onNote?: ((note: string) => void) | undefined;
}

/** The options that may turn out to have no effect. */
export type Effect = Exclude<keyof InputOptions, 'encoding' | 'topic'>;

/** What the stages that read one input share. */
export interface InputContext {
  readonly options: ReadOptions;
  /** The options that have had an effect. */
  readonly used: Set<Effect>;
  note(text: string): void;
  /** To be called before a table's or an object's columns are worked out. It throws if a message asks for too much of that. */
  beginPlan(): void;
}

/** The key for a reading that has none, if one was given. */
export function deviceOf({ options, used }: InputContext): string | undefined {
  used.add('device');
  return options.device ?? options.topic ?? options.usualDevice;
}
