import { createReadStream, existsSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import type { Source } from '../../functions/engine/source.ts';
import type { InputEvent } from '../../functions/input/lines.ts';
import { readEvents } from '../../functions/input/read-events.ts';
import { CommandError } from '../errors.ts';
import { report } from '../output.ts';
import type { Input } from './inputs.ts';
import { type Batches, merge } from './merge.ts';

export type FileEvent = InputEvent & { readonly file: string; readonly source: Source };

export type Events = Batches<FileEvent>;

const CAUSES = new Map([
  ['ENOENT', 'there is no such file'],
  ['EISDIR', 'it is a folder: name the files in it'],
  ['EACCES', 'you may not read it'],
]);

async function* readFile(path: string, { source, options, paths }: Input): Events {
  const isStdin = path === '-';
  const file = isStdin ? 'stdin' : path;
  const usualDevice = isStdin ? undefined : basename(path).replace(/(\.[^.]*)?(\.gz)?$/, '');
  const onNote = (note: string): void => report(`${file}: ${note}.`);
  try {
    const bytes = isStdin ? process.stdin : createReadStream(path);
    let isEmpty = true;
    for await (const events of readEvents(bytes, source, { ...options, usualDevice, onNote })) {
      if (events.length === 0) continue;
      isEmpty = false;
      yield events.map((event) => ({ ...event, file, source }));
    }
    // Of a source that has none at all, the command speaks.
    if (isEmpty && paths.length > 1) onNote('it has no events');
  } catch (error) {
    const { name, message, code = '' } = error as NodeJS.ErrnoException;
    const cause = name === 'InputError' ? message : CAUSES.get(code);
    const isPattern = code === 'ENOENT' && /[*?]|^~/.test(path);
    const advice = isPattern ? ` For the shell to expand it, put a space before it: ${source.name}= ${path}` : '';
    throw cause ? new CommandError(`${file}: ${cause}.${advice}`) : error;
  }
}

/** An event with no time, or none that can be read, keeps its place in its file. */
export function timeOf({ source, text, topic }: FileEvent): number {
  try {
    const event = source.parse(text, { topic });
    const time = event === undefined ? undefined : source.time?.(event);
    return Number.isFinite(time) ? (time as number) : -Infinity;
  } catch {
    return -Infinity;
  }
}

/** Patterns that overlap give a file twice, perhaps by two names. */
function reportRepeats(paths: readonly string[]): void {
  const seen = new Set<string>();
  for (const path of paths.filter((each) => existsSync(each))) {
    const { dev, ino } = statSync(path, { bigint: true });
    if (seen.has(`${dev} ${ino}`))
      report(`${path}: it is given twice, so its events count twice unless they have ids.`);
    seen.add(`${dev} ${ino}`);
  }
}

/** The events of one source's files, merged by event time. */
export function readFiles(input: Input): Events {
  reportRepeats(input.paths);
  return merge(
    input.paths.map((path) => readFile(path, input)),
    timeOf,
  );
}

/** The sources that keep several from being merged by time, since their events' times are not known as they are read. */
export const untimedIn = (inputs: readonly Input[]): string[] =>
  inputs.length === 1 ? [] : inputs.flatMap(({ source }) => (source.time ? [] : source.name));

/** The events of every source, merged by event time. If one has none, they take turns, so that none is left until last. */
export function mergeInputs<Event extends { readonly text: string }>(
  inputs: readonly Input[],
  read: (input: Input) => Batches<Event>,
  time: (event: Event) => number,
): Batches<Event> {
  let turn = 0;
  return merge(inputs.map(read), untimedIn(inputs).length > 0 ? () => turn++ : time);
}

export const mergeSources = (inputs: readonly Input[]): Events => mergeInputs(inputs, readFiles, timeOf);
