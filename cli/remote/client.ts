import type { PipelineStatus, Status } from '../../functions/handlers/api/status-types.ts';
import { CommandError } from '../errors.ts';
import { isRunning, readStackFile } from '../local/data-folder.ts';

/** Well within what the API takes in one body. */
export const REQUEST_BYTES = 1024 * 1024;

export interface StackFlags {
  readonly url?: string;
  readonly token?: string;
  readonly stack?: string;
  readonly data: string;
}

/** The stack has answered with an error. */
export class RefusalError extends CommandError {
  readonly status: number;

  constructor(status: number, reason: string) {
    super(`The stack answered ${status}: ${reason}`);
    this.status = status;
  }
}

/** Whether the stack is of release 0.1.0, which takes a route that it lacks for one that needs the read token. */
export const lacksRoute = (error: unknown): boolean =>
  error instanceof RefusalError && /read token|no such route/.test(error.message);

/** Talks to the API of a running stack, local or deployed. */
export class StackClient {
  readonly url: string;
  readonly token: string;

  constructor(url: string, token: string) {
    this.url = url.replace(/\/$/, '');
    this.token = token;
  }

  /** The stack named by `--stack`, or at `--url`, or else the one that is running in the data folder. */
  static async find(flags: StackFlags, purpose: 'Ingest' | 'Read' = 'Read'): Promise<StackClient> {
    if (flags.stack) {
      const { url, token } = await (await import('./deployed.ts')).findDeployed(flags.stack, purpose);
      return new StackClient(url, token);
    }
    const file = flags.url ? undefined : readStackFile(flags.data);
    const local = file && (await isRunning(file)) ? file : undefined;
    const url = flags.url ?? local?.url;
    const token = flags.token ?? local?.token;
    if (!url)
      throw new CommandError(
        `No stack is running in ${flags.data}: start one with windrow dev, or give --stack or --url.`,
      );
    if (!token) throw new CommandError("Set WINDROW_TOKEN to the stack's token.");
    return new StackClient(url, token);
  }

  async call<Reply>(path: string, body?: string): Promise<Reply> {
    // With this type, API Gateway passes the body on as it is.
    const type = body !== undefined && { 'content-type': 'application/octet-stream' };
    const headers = { 'x-windrow-token': this.token, ...type };
    const request = { method: body === undefined ? 'GET' : 'POST', headers, body };
    const response = await fetch(this.url + path, {
      ...request,
      redirect: 'error',
      signal: AbortSignal.timeout(35_000),
    }).catch((error) => {
      throw new CommandError(`The stack at ${this.url} did not answer (${error.cause?.code ?? error.name}).`);
    });
    const reply = (await response.json().catch(() => undefined)) as { error?: string } | undefined;
    if (response.ok && reply) return reply as Reply;
    throw new RefusalError(response.status, reply?.error ?? 'is this a Windrow API?');
  }

  /** None for a name that no pipeline has. */
  async statusOf(pipeline: string): Promise<PipelineStatus | undefined> {
    const { pipelines } = await this.call<Status>('/status');
    return Object.hasOwn(pipelines, pipeline) ? pipelines[pipeline] : undefined;
  }

  /** Every page of a listing. `field` is the one that holds its entries. */
  async *pages<Entry>(
    path: string,
    field: 'results' | 'events',
    query: Record<string, string | undefined> = {},
  ): AsyncIterable<Entry[]> {
    const search = new URLSearchParams(
      Object.entries({ ...query, limit: '1000' }).filter(([, value]) => value !== undefined),
    );
    for (;;) {
      const page = await this.call<Record<typeof field, Entry[]> & { cursor: string | null }>(`${path}?${search}`);
      yield page[field];
      if (page.cursor === null) return;
      search.set('cursor', page.cursor);
    }
  }
}
