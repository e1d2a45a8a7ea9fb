import { createHash, timingSafeEqual } from 'node:crypto';
import { leadOf, sourcesReadBy } from '../../engine/builder/pipeline.ts';
import { messageOf } from '../../engine/errors.ts';
import { type ApiEvent, type ApiReply, BODY_BYTES, HttpError, html, json, type Request, toRequest } from './http.ts';
import { createIngest, type IngestDependencies } from './ingest.ts';
import { createPipelineReader } from './reading.ts';
import { sentOf } from './sent.ts';
import { refuseSpoiled } from './spoiled.ts';
import { readStatus } from './status.ts';
import { takenOf } from './taken.ts';

export interface Tokens {
  /** For `/notify`, `/events`, `/sent` and `/taken`. Anyone who can list Orion's subscriptions sees it. */
  readonly ingest: string;
  /** For the GET routes. */
  readonly read: string;
}

export interface ApiDependencies extends IngestDependencies {
  readonly tokens: () => Promise<Tokens>;
  /** The dashboard's HTML, for `GET /`. It holds no data, and asks for the read token. @default no such route */
  readonly dashboard?: (() => string) | undefined;
}

const STATUS_BY_ERROR = new Map([
  ['InputError', 400],
  ['NotificationError', 400],
  ['CursorError', 400],
  ['StreamUnavailableError', 503],
]);
const READABLE = ['results', 'open', 'value', 'late', 'rejected', 'deliveries'] as const;
const ROUTES = `POST /notify, POST /events/SOURCE, GET /status, ${READABLE.map((each) => `GET /${each}/PIPELINE`).join(', ')}`;

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/**
 * Serves the HTTP API and the dashboard.
 * @example
 * const { dependencies } = createHarness(sensorAverage);
 * const handler = createApiHandler(dependencies);
 * const reply = await handler(apiEvent('GET', '/status'));
 */
export function createApiHandler(dependencies: ApiDependencies): (event: ApiEvent) => Promise<ApiReply> {
  const { pipelines, telemetry, tokens, dashboard } = dependencies;
  const ingest = createIngest(dependencies);
  const readPipeline = createPipelineReader(dependencies);
  const encodingOf = (name: string): string | undefined =>
    leadOf(sourcesReadBy(pipelines).filter((source) => source.name === name))?.encoding;

  async function route(request: Request): Promise<ApiReply> {
    const { method, path, body } = request;
    if (dashboard && method === 'GET' && path.length === 0) return html(dashboard());
    const kind = method === 'POST' || ['events', 'sent', 'taken'].includes(path[0] ?? '') ? 'ingest' : 'read';
    const given = request.header('x-windrow-token');
    if (!given || !timingSafeEqual(digest(given), digest((await tokens())[kind]))) {
      throw new HttpError(401, `Send the ${kind} token in the header X-Windrow-Token.`);
    }
    const [first, name = ''] = path;
    const shape = `${method} ${first}/${path.length}`;
    // Before its size is looked at, since a spoiled byte has become three.
    if (shape === 'POST events/2') refuseSpoiled(request, encodingOf(name));
    if (body.length > BODY_BYTES) throw new HttpError(413, `The body is over ${BODY_BYTES} bytes: send it in parts.`);
    if (shape === 'POST notify/1') return ingest.notify(request);
    if (shape === 'POST events/2') return ingest.events(request, name);
    if (shape === 'GET events/2') return ingest.describe(name);
    if (shape === 'GET sent/2') return json(200, await sentOf(dependencies, name, request));
    if (shape === 'GET taken/2') return json(200, await takenOf(dependencies, name, request));
    if (shape === 'GET status/1') return json(200, await readStatus(dependencies));
    const readable = READABLE.find((each) => shape === `GET ${each}/2`);
    if (readable) return readPipeline(request, readable, name);
    throw new HttpError(404, `There is no such route. Choose from: ${ROUTES}.`);
  }

  return async (event) => {
    const request = toRequest(event);
    try {
      return await route(request);
    } catch (error) {
      const status =
        error instanceof HttpError
          ? error.status
          : (STATUS_BY_ERROR.get((error as Error | undefined)?.name ?? '') ?? 500);
      if (status >= 500) telemetry.error('A request failed', { route: request.path[0], reason: messageOf(error) });
      if (request.path[0] === 'notify') {
        // Orion records any reply as a success, so nobody else will notice.
        telemetry.warn('A notification was refused', { status });
        telemetry.metric('RefusedNotifications', 1);
      }
      return json(status, {
        error: status === 500 ? "The request failed: see the API function's log." : messageOf(error),
      });
    }
  };
}
