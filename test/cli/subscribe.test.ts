import { describe, expect, it } from 'vitest';
import { windrow } from '../support/processes.ts';
import { recordingServer } from '../support/scratch.ts';
import { TOKEN } from '../support/stack.ts';

const STACK = 'http://127.0.0.1:1';

/** A stand-in for Orion's subscriptions, which starts with more than a page of other people's. */
async function startOrion() {
  const subscriptions = Array.from({ length: 130 }, (_, i) => ({ id: `other${i}`, notification: {} }));
  const server = await recordingServer(({ method, url, body }) => {
    const { searchParams, pathname } = new URL(url, STACK);
    const offset = Number(searchParams.get('offset'));
    if (method === 'GET') return [200, subscriptions.slice(offset, offset + Number(searchParams.get('limit')))];
    if (method === 'POST') subscriptions.push({ id: 'urn:ours', ...JSON.parse(body) });
    else
      Object.assign(
        subscriptions.find(({ id }) => pathname.endsWith(`/${id}`)),
        JSON.parse(body),
      );
    return [method === 'POST' ? 201 : 204];
  });
  const subscribe = (...args: string[]) => windrow(['subscribe', '--orion', server.url, '--url', STACK, ...args]);
  return { ...server, subscriptions, subscribe };
}

describe('windrow subscribe', () => {
  it('creates one subscription, updates it, and tells of a 401 that Orion calls success', async () => {
    const { subscribe, subscriptions, requests } = await startOrion();
    expect((await subscribe('--service', 'openiot')).stdout).toContain('Created');
    expect((await subscribe('--service', 'openiot')).stdout).toContain('Updated');
    expect(subscriptions).toHaveLength(131);
    expect(subscriptions[130].notification.httpCustom).toEqual({
      url: `${STACK}/notify`,
      headers: { 'X-Windrow-Token': TOKEN },
    });
    expect(requests.at(-1)).toMatchObject({
      url: '/v2/subscriptions/urn:ours',
      headers: { 'fiware-service': 'openiot' },
    });

    Object.assign(subscriptions[130].notification, { lastSuccess: '2024-01-01T00:00:00Z', lastSuccessCode: 401 });
    const check = await subscribe('--check');
    expect(check).toMatchObject({ status: 1, stdout: expect.stringContaining('refused with 401') });
    expect(check.stdout).not.toContain(TOKEN);
  });

  it('speaks NGSI-LD', async () => {
    const { subscribe, subscriptions, requests } = await startOrion();
    await subscribe('--ld', '--type', 'Motion', '--service', 'openiot');
    expect(requests.at(-1)).toMatchObject({
      url: '/ngsi-ld/v1/subscriptions',
      headers: { 'ngsild-tenant': 'openiot' },
    });
    expect(subscriptions[130]).toMatchObject({
      type: 'Subscription',
      entities: [{ type: 'Motion' }],
      notification: { endpoint: { uri: `${STACK}/notify`, receiverInfo: [{ key: 'X-Windrow-Token', value: TOKEN }] } },
    });
  });
});
