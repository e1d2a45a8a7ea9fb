import { checkOptions, DefinitionError } from '../engine/errors.ts';
import { notPromise } from '../engine/promises.ts';
import type { SinkRow } from '../engine/row.ts';
import type { Sink } from '../engine/sink.ts';
import { type Duration, toMillis } from '../engine/time/duration.ts';
import { httpUrl, pathSegment, sendHttp } from './http.ts';
import { resolveHeaders, type SinkHeaders, secretsOf } from './secrets.ts';

type Texts = Readonly<Record<string, string>>;

export interface OrionRequest {
  /** @default 'PATCH' */
  readonly method?: 'POST' | 'PUT' | 'PATCH';
  /** Segments to add to the sink's address. Each is encoded, and stays one segment whatever it holds. */
  readonly path: readonly string[];
  /** Added to the query of the sink's address. */
  readonly query?: Texts;
  readonly headers?: Texts;
  /** A string is sent as plain text, and anything else as JSON. */
  readonly body: unknown;
}

export interface OrionSinkOptions {
  /** Rows not sent this long after they were issued are dropped. @default never */
  readonly expiry?: Duration;
  /** Sent with every request. @default none */
  readonly headers?: SinkHeaders;
  /** Statuses to try again that would otherwise be final or a success, such as 404 for a command. @default none */
  readonly retryOn?: readonly number[];
}

/**
 * Sends one request for each row to Orion, or to a device. 404 and 422 are final; other failures are tried again.
 * @example
 * sensorAverage.to(
 *   orionSink('https://orion.example.com', (row) => ({
 *     method: 'PATCH',
 *     path: ['v2', 'entities', String(row.key), 'attrs'],
 *     body: { mean: { value: row.value.mean } },
 *   })),
 * );
 */
export function orionSink<Value>(
  url: string,
  request: (row: SinkRow<Value>) => OrionRequest,
  options: OrionSinkOptions = {},
): Sink<Value> {
  checkOptions('orionSink() option', options, ['expiry', 'headers', 'retryOn']);
  const { expiry, headers: shared = {}, retryOn = [] } = options;
  if (
    !Array.isArray(retryOn) ||
    !retryOn.every((status) => Number.isInteger(status) && status >= 200 && status < 600)
  ) {
    throw new DefinitionError('orionSink(): retryOn takes a list of HTTP statuses, such as [404].');
  }
  const { host, origin, pathname, searchParams } = httpUrl(url, 'Orion');
  return {
    name: `orion ${host}`,
    rowsAtOnce: 1,
    expiresAfter: expiry === undefined ? undefined : toMillis(expiry, 'expiry', 1),
    secrets: secretsOf(shared),
    async send(rows, context) {
      const { signal } = context;
      for (const row of rows) {
        const { method = 'PATCH', path, query, headers, body } = notPromise(request(row), "orionSink()'s function");
        const parameters = [
          ...[...searchParams].filter(([name]) => !query || !Object.hasOwn(query, name)),
          ...Object.entries(query ?? {}),
        ];
        const search = parameters.length > 0 ? `?${new URLSearchParams(parameters)}` : '';
        const target = `${origin}${pathname.replace(/\/$/, '')}/${path.map(pathSegment).join('/')}${search}`;
        const isText = typeof body === 'string';
        const all = {
          'content-type': isText ? 'text/plain' : 'application/json',
          ...(await resolveHeaders({ ...shared, ...headers }, context)),
        };
        await sendHttp({ method, url: target, headers: all, body: isText ? body : JSON.stringify(body) }, signal, {
          final: [404, 422],
          retryOn,
        });
      }
    },
  };
}
