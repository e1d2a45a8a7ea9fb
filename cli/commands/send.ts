import { existsSync } from 'node:fs';
import type { Pipeline } from '../../functions/engine/builder/pipeline.ts';
import { DefinitionError } from '../../functions/engine/errors.ts';
import type { Source } from '../../functions/engine/source.ts';
import { builtInPipelines } from '../../functions/pipelines/built-in.ts';
import { splitName } from '../arguments.ts';
import { type Input, type InputFlags, inputsOf, namesSource } from '../files/inputs.ts';
import { untimedIn } from '../files/read.ts';
import { report } from '../output.ts';
import { configuredPipelines } from '../pipelines.ts';
import { StackClient, type StackFlags } from '../remote/client.ts';
import { sourceIn } from '../remote/sources.ts';
import { type Order, SendInput } from '../send/input.ts';
import { Posting } from '../send/posting.ts';
import { outcomeLines, Sending } from '../send/sending.ts';
import { Spool } from '../spool.ts';

interface SendFlags extends StackFlags, InputFlags {
  readonly rate?: number;
  readonly order?: Order;
  readonly wait: number;
  readonly config?: string;
}

const LATE_THOUGH_SORTED =
  "The events went in order of their source's time. So the late ones are behind what the pipeline had reached " +
  'before or meanwhile, or its timeBy gives them other times. Send all history in one command, ahead of live events.';

/** `first` is a source, which the files after it are for, or else the first of some `source=file`. */
async function inputsFor(client: StackClient, first: string, rest: string[], flags: SendFlags): Promise<Input[]> {
  let loading: Promise<readonly Pipeline[]> | undefined;
  const sourceNamed = (name: string): Promise<Source> =>
    sourceIn(client, name, () => (loading ??= configuredPipelines(flags.config, true)));
  if (splitName(first)[0] === undefined) {
    // A built-in pipeline's name stands for its source.
    const name = builtInPipelines.find((each) => each.name === first)?.definition.source.name ?? first;
    const other = rest.find((arg) => namesSource(arg, name) && splitName(arg)[0] !== name);
    if (other || (existsSync(first) && !/^[\w-]+$/.test(first)))
      throw new DefinitionError(
        `Write send SOURCE FILE…, or give every file as source=file: ${other ?? first} does not fit.`,
      );
    return inputsOf([await sourceNamed(name)], rest, flags);
  }
  const args = [first, ...rest];
  const names = new Set(args.flatMap((arg) => (existsSync(arg) ? [] : (splitName(arg)[0] ?? []))));
  if (names.size === 0) throw new DefinitionError(`Say which source ${first} is for: send SOURCE ${first}.`);
  return inputsOf(await Promise.all([...names].map(sourceNamed)), args, flags, true);
}

export async function send(first: string, rest: string[], flags: SendFlags): Promise<void> {
  const client = await StackClient.find(flags, 'Ingest');
  const inputs = await inputsFor(client, first, rest, flags);
  const untimed = untimedIn(inputs).join(' and ');
  if (untimed) report(`The times of ${untimed} cannot be read from here, so the sources take turns.`);
  const input = new SendInput(inputs, flags.order);
  const sending = await Sending.begin(client);
  const posting = new Posting(client, inputs, sending.id);
  await Spool.during((spool) => posting.post(input.events(spool), flags.rate));
  report(`Sent ${posting.summary}.`);
  if (input.unsent > 0) report(`${input.unsent} more could not be sent, and are listed above.`);
  const outcome = await sending.outcome(posting.sent, flags.wait);
  for (const line of outcomeLines(outcome, posting.sent)) report(line);
  if (![...outcome.tallies.values()].some(({ late }) => late > 0)) return;
  const { unsorted } = input;
  for (const line of unsorted.length > 0 ? unsorted : [LATE_THOUGH_SORTED]) report(line);
}
