import { inBatches } from '../../functions/engine/batches.ts';
import { messageOf } from '../../functions/engine/errors.ts';
import type { Reader } from '../../functions/handlers/aggregate/plain-records.ts';
import { CommandError } from '../errors.ts';
import { report } from '../output.ts';
import { REQUEST_BYTES, RefusalError, StackClient, type StackFlags } from '../remote/client.ts';
import { BUILT_IN_SOURCES, bytesOf, postEvents, type StackSource, sourceIn } from '../remote/sources.ts';
import { Copies } from '../replay/copies.ts';
import {
  type FailedEvent,
  type FailedRecord,
  recordsIn,
  type Submission,
  submissionsOf,
} from '../replay/failed-batch.ts';
import { askTaken, placeIn } from '../replay/taken.ts';

type Readers = ReadonlyMap<string, Reader & { readonly source: StackSource }>;

const readerOf = (source: StackSource): Reader & { source: StackSource } => ({
  source,
  timed: (work) => work(),
  recognizes: (line) =>
    (BUILT_IN_SOURCES.find(({ name }) => name === source.name) ?? source).recognizes?.(line) ?? false,
});

/** By name, those of the stack's sources that the records may be for. */
async function readersFor(records: readonly FailedRecord[], client: StackClient): Promise<Readers> {
  const names = records.flatMap((record) => {
    if ('damage' in record) return [];
    if ('packed' in record) return record.packed.kind === 'events' ? record.packed.source : [];
    return record.plain.flatMap(({ partitionKey }) => /^[a-z][\w-]{0,63}(?=[:/]|$)/i.exec(partitionKey) ?? []);
  });
  const readers = new Map<string, ReturnType<typeof readerOf>>();
  for (const name of [...new Set([...BUILT_IN_SOURCES.map((source) => source.name), ...names])].slice(0, 100)) {
    try {
      readers.set(name, readerOf(await sourceIn(client, name)));
    } catch (error) {
      if (!(error instanceof RefusalError && error.status === 404)) throw error;
    }
  }
  return readers;
}

const countOf = (submissions: Iterable<Submission>): number =>
  [...submissions].reduce((sum, { events }) => sum + events.length, 0);

/** The events that aggregate has not counted. It reports what it leaves out, and what it cannot be sure of. */
function uncounted(file: string, submissions: readonly Submission[], readers: Readers, copies: Copies): FailedEvent[] {
  const copied = copies.among(submissions);
  const originals = submissions.filter((submission) => !copied.has(submission));
  const events = originals.flatMap(({ events, taken }) => {
    const isPartly = taken > 0 && taken < Infinity;
    // Only the stack has the source's `split`, so there is no telling here where aggregate stopped.
    if (!isPartly || !events.some(({ source = '' }) => readers.get(source)?.source.splits)) return events.slice(taken);
    report(`${file}: a message or record that the stack had begun is sent whole, so ${taken} events may count twice.`);
    return events;
  });
  const counted = countOf(originals) - events.length;
  if (counted > 0) report(`${file}: left out ${counted} events, which the stack had taken before the batch failed.`);
  if (copied.size > 0) report(`${file}: left out ${countOf(copied)} events, which are copies of others.`);
  return events;
}

async function send(file: string, events: readonly FailedEvent[], client: StackClient): Promise<void> {
  const groups = new Map<string, FailedEvent[]>();
  for (const event of events) {
    const name = JSON.stringify([event.source, event.topic]);
    groups.get(name)?.push(event) ?? groups.set(name, [event]);
  }
  let sent = 0;
  for (const group of groups.values()) {
    const { source = '', topic } = group[0] as FailedEvent;
    for (const batch of inBatches(group, { bytes: REQUEST_BYTES }, bytesOf)) {
      await postEvents(client, source, batch, topic).catch((error) => {
        throw new CommandError(
          `${file}: stopped after ${sent} of its ${events.length} events, and the next ${batch.length} may be stored too. ` +
            `Replaying it again counts those twice. No later file was sent. ${messageOf(error)}`,
        );
      });
      sent += batch.length;
    }
  }
}

export async function replay(files: string[], flags: StackFlags): Promise<void> {
  const client = await StackClient.find(flags, 'Ingest');
  const copies = new Copies();
  for (const file of files) {
    const records = recordsIn(file);
    const readers = await readersFor(records, client);
    const taken = await askTaken(client, records);
    const submissions = records.flatMap((record) =>
      submissionsOf(record, readers, placeIn(taken, record.raw.kinesis.sequenceNumber)),
    );
    const events = uncounted(file, submissions, readers, copies);
    if (!taken.isKnown)
      report(`${file}: the stack cannot tell how much of this batch it had taken, so some events may count twice.`);
    const usable = events.filter(({ source, problem }) => source !== undefined && problem === undefined);
    // A line break means nothing in JSON.
    const joined = usable.filter(({ text }) => /[\r\n]/.test(text.trim()) && !/^\s*[[{]/.test(text)).length;
    if (joined > 0) report(`${file}: ${joined} events have several lines, which are sent joined by spaces.`);
    await send(file, usable, client);
    report(
      `${file}: sent ${usable.length} events; ${events.length - usable.length} were unreadable or of no known source.`,
    );
  }
}
