import { checkOptions } from '../engine/errors.ts';
import { PartialSinkError, type Sink } from '../engine/sink.ts';
import { groupOf, type SinkOptions, sha256, sinkMethods } from './common.ts';
import { httpUrl, sendHttp } from './http.ts';
import { resolveHeaders, type SinkHeaders, secretsOf } from './secrets.ts';

/**
 * Writes each row as a line of the log.
 * @example
 * sensorAverage.to(log());
 */
export function log(options: SinkOptions = {}): Sink {
  checkOptions('log() option', options, ['withdrawals']);
  return {
    name: 'log',
    ...sinkMethods(options, async (rows, context) => rows.forEach((row) => void context.log(row))),
  };
}

/**
 * POSTs `{"rows": […]}`. Any answer but 2xx is tried again.
 * @example
 * sensorAverage.to(webhook('https://example.com/means'));
 */
export function webhook(url: string, options: SinkOptions & { readonly headers?: SinkHeaders } = {}): Sink {
  checkOptions('webhook() option', options, ['headers', 'withdrawals']);
  const { headers = {} } = options;
  const { host, href } = httpUrl(url, 'webhook()');
  return {
    // A webhook's path is often its secret.
    name: `webhook ${host} ${sha256(href).slice(0, 6)}`,
    secrets: secretsOf(headers),
    ...sinkMethods(options, async (rows, context) => {
      const all = { 'content-type': 'application/json', ...(await resolveHeaders(headers, context)) };
      await sendHttp({ method: 'POST', url: href, headers: all, body: JSON.stringify({ rows }) }, context.signal);
    }),
  };
}

/**
 * Puts each row, as JSON, on another Kinesis stream. Rows of one key go to one shard.
 * @example
 * sensorAverage.to(kinesisSink('means'));
 */
export function kinesisSink(stream: string, options: SinkOptions): Sink;
export function kinesisSink(stream: string): Sink;
export function kinesisSink(stream: string, given: SinkOptions | number = {}): Sink {
  // `names.map(kinesisSink)` passes an index.
  const options = typeof given === 'number' ? {} : given;
  checkOptions('kinesisSink() option', options, ['withdrawals']);
  return {
    name: `kinesis ${stream}`,
    rowsAtOnce: 500,
    streams: [stream],
    ...sinkMethods(options, async (rows, context) => {
      const records = rows.map((row) => ({
        partitionKey: groupOf(row),
        data: Buffer.from(JSON.stringify(row)),
      }));
      try {
        await context.putRecords(stream, records);
      } catch (error) {
        if (!(error instanceof Error) || error.name !== 'PartialSinkError') throw error;
        const refused = new Set((error as PartialSinkError<unknown>).unsent);
        throw new PartialSinkError(
          error.message,
          rows.filter((_, index) => refused.has(records[index])),
        );
      }
    }),
  };
}
