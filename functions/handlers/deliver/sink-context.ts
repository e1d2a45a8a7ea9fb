import { messageOf } from '../../engine/errors.ts';
import type { SinkRow } from '../../engine/row.ts';
import { PartialSinkError, type PublishNotices, type SinkContext } from '../../engine/sink.ts';
import { backOff } from '../../stream/back-off.ts';
import type { PutEntry, Stream } from '../../stream/stream.ts';
import type { Dependencies } from '../dependencies.ts';

export interface SinkDependencies
  extends Pick<Dependencies, 'table' | 'deliveries' | 'clock' | 'telemetry' | 'bounds'> {
  /** Opens another stream by name, for Kinesis sinks. */
  readonly openStream: (name: string) => Pick<Stream, 'put'>;
  readonly readSecret: (name: string) => Promise<string>;
  /** For SNS sinks. @default they fail */
  readonly publishNotices?: PublishNotices | undefined;
  /** Where the log sink writes. @default a structured log line */
  readonly logRow?: ((row: SinkRow) => void) | undefined;
}

/** Their pauses come to a few seconds, in which a full shard has room again. */
const PUTS = { most: 8, longestPause: 1000 };

/** It makes no call after `until`, so that the attempt still has time to say which records are in. */
async function putRecords(
  stream: Pick<Stream, 'put'>,
  records: readonly PutEntry[],
  { signal, until }: { readonly signal: AbortSignal; readonly until: number },
  { clock }: SinkDependencies,
): Promise<void> {
  let unsent = records;
  for (let tries = 0; unsent.length > 0; tries++) {
    const results = await stream.put(unsent, signal).catch((error) => unsent.map(() => ({ error: messageOf(error) })));
    const reasons = results.map((result) => ('error' in result ? result.error : undefined));
    unsent = unsent.filter((_, index) => reasons[index] !== undefined);
    if (unsent.length === 0) return;
    const pause = backOff(tries, PUTS.longestPause);
    if (tries + 1 === PUTS.most || signal.aborted || clock.now() + pause > until) {
      throw new PartialSinkError(`Kinesis refused a record: ${reasons.find(Boolean)}`, unsent);
    }
    await clock.sleep(pause);
  }
}

/** For an attempt that `signal` ends after `timeout` milliseconds. `onSecret` is told each value that it is lent. */
export function contextFor(
  signal: AbortSignal,
  timeout: number,
  needs: SinkDependencies,
  onSecret: (value: string) => void,
): SinkContext {
  const { openStream, readSecret, publishNotices, logRow, telemetry, clock } = needs;
  const until = clock.now() + timeout / 2;
  return {
    signal,
    async secret(name) {
      const value = await readSecret(name);
      onSecret(value);
      return value;
    },
    log: logRow ?? ((row) => telemetry.info('row', { row })),
    putRecords: (stream, records) => putRecords(openStream(stream), records, { signal, until }, needs),
    publish: publishNotices,
  };
}
