import { httpUrl } from '../../functions/sinks/http.ts';
import { StackClient, type StackFlags } from '../client.ts';
import { CommandError } from '../errors.ts';
import { print, printable } from '../output.ts';

export interface SubscribeFlags extends StackFlags {
  readonly orion: string;
  readonly notifyUrl?: string;
  readonly ld?: boolean;
  readonly type?: string[];
  readonly service?: string;
  readonly servicePath?: string;
  readonly context?: string;
  readonly check?: boolean;
}

interface Subscription {
  readonly id: string;
  readonly description?: string;
  readonly status?: string;
  readonly notification?: {
    readonly timesSent?: number;
    readonly lastSuccess?: string;
    readonly lastSuccessCode?: number;
    readonly lastFailure?: string;
    readonly lastFailureReason?: string;
    readonly http?: { readonly url: string };
    readonly httpCustom?: { readonly url: string };
    readonly endpoint?: { readonly uri: string };
  };
}

/** Marks the subscription as ours, so that it is found again after the stack's address has changed. */
const DESCRIPTION = 'Windrow';
const PAGE = 100;

function bodyFor({ ld, type = [] }: SubscribeFlags, url: string, token: string): object {
  if (ld) {
    const endpoint = { uri: url, accept: 'application/json', receiverInfo: [{ key: 'X-Windrow-Token', value: token }] };
    const entities = type.map((each) => ({ type: each }));
    return { description: DESCRIPTION, isActive: true, entities, notification: { format: 'normalized', endpoint } };
  }
  const entities = type.length > 0 ? type.map((each) => ({ idPattern: '.*', type: each })) : [{ idPattern: '.*' }];
  const notification = { attrsFormat: 'normalized', httpCustom: { url, headers: { 'X-Windrow-Token': token } } };
  return { description: DESCRIPTION, status: 'active', subject: { entities }, notification };
}

/** Orion records any HTTP reply as a success, so the last status has to be looked at too. */
function problemOf({ status = 'active', notification = {} }: Subscription): string | undefined {
  const {
    lastSuccess = '',
    lastSuccessCode = 200,
    lastFailure = '',
    lastFailureReason = 'no reason given',
  } = notification;
  if (lastFailure > lastSuccess) return `its last notification failed: ${lastFailureReason}`;
  if (lastSuccessCode === 401)
    return 'its last notification was refused with 401, which Orion calls success: its token was wrong';
  if (lastSuccessCode >= 300)
    return `its last notification was refused with ${lastSuccessCode}, which Orion calls success`;
  return status === 'active' ? undefined : `it is ${status}`;
}

function orionFor(flags: SubscribeFlags): (method: string, path: string, body?: object) => Promise<Response> {
  const { ld, service, servicePath, context } = flags;
  const base = `${httpUrl(flags.orion, '--orion').href.replace(/\/$/, '')}/${ld ? 'ngsi-ld/v1' : 'v2'}/subscriptions`;
  const tenant = {
    ...(service && { [ld ? 'NGSILD-Tenant' : 'Fiware-Service']: service }),
    ...(servicePath && !ld && { 'Fiware-ServicePath': servicePath }),
    ...(context && { Link: `<${context}>; rel="http://www.w3.org/ns/json-ld#context"; type="application/ld+json"` }),
  };
  return async (method, path, body) => {
    const headers = { ...tenant, ...(body && { 'content-type': 'application/json' }) };
    const request = { method, headers, body: body && JSON.stringify(body), signal: AbortSignal.timeout(10_000) };
    const response = await fetch(base + path, { ...request, redirect: 'error' }).catch((error) => {
      throw new CommandError(`Orion did not answer (${error.cause?.code ?? error.name}): check --orion.`);
    });
    // Orion-LD answers 404 to a listing for a tenant that has nothing yet.
    if (response.ok || (ld && method === 'GET' && response.status === 404)) return response;
    const { description, detail } = (await response.json().catch(() => ({}))) as Record<string, string>;
    throw new CommandError(`Orion answered ${response.status}: ${description ?? detail ?? 'check --orion and --ld'}`);
  };
}

async function findOurs(call: ReturnType<typeof orionFor>, url: string): Promise<Subscription | undefined> {
  const all: Subscription[] = [];
  for (let page: Subscription[] = []; all.length === 0 || page.length === PAGE; all.push(...page)) {
    const response = await call('GET', `?limit=${PAGE}&offset=${all.length}`);
    page = response.ok ? ((await response.json()) as Subscription[]) : [];
    if (page.length === 0) break;
  }
  const targetOf = ({ notification: n }: Subscription): string | undefined =>
    n?.httpCustom?.url ?? n?.http?.url ?? n?.endpoint?.uri;
  return all.find((each) => targetOf(each) === url) ?? all.find((each) => each.description === DESCRIPTION);
}

export async function subscribe(flags: SubscribeFlags): Promise<void> {
  const call = orionFor(flags);
  const { url: api, token } = await StackClient.find(flags, 'Ingest');
  const url = flags.notifyUrl ?? `${api}/notify`;
  if (/[<>"'=;()]/.test(token))
    throw new CommandError('Orion refuses < > " \' = ; ( ) in a header: use a hexadecimal token.');
  if (flags.ld && !flags.type && !flags.check) throw new CommandError('NGSI-LD subscribes by type: give --type.');
  const existing = await findOurs(call, url);
  if (!existing && flags.check)
    throw new CommandError('There is no subscription for this stack: run again without --check.');
  if (!flags.check) {
    const body = bodyFor(flags, url, token);
    const sending = existing
      ? call('PATCH', `/${encodeURIComponent(existing.id).replaceAll('%3A', ':')}`, body)
      : call('POST', '', { ...(flags.ld && { type: 'Subscription' }), ...body });
    await sending.catch((error) => {
      throw new CommandError(error.message.replaceAll(token, '…'));
    });
    await print([`${existing ? 'Updated' : 'Created'} the subscription, which notifies ${url}.`]);
  }
  if (!existing) return;
  const problem = problemOf(existing);
  const health = `Subscription ${existing.id} has sent ${existing.notification?.timesSent ?? 0} notifications; ${problem ?? 'it is healthy'}.`;
  await print([printable(health)]);
  if (problem && flags.check) process.exitCode = 1;
}
