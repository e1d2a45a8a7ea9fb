import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { close, listen } from '../../cli/local/servers.ts';

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'windrow-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Polls until `check` stops throwing. */
export async function eventually<T>(check: () => T | Promise<T>, timeout = 90_000) {
  for (const deadline = performance.now() + timeout; ; await setTimeout(200)) {
    try {
      return await check();
    } catch (error) {
      if (performance.now() > deadline) throw error;
    }
  }
}

export async function freePort() {
  const server = createServer();
  const { port } = new URL(await listen(server));
  await close(server);
  return Number(port);
}

export interface Received {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: string;
}

/** A loopback server that records requests. `answer` gives a status and a body, or nothing to leave a request hanging. */
export async function recordingServer(
  answer: (request: Received, count: number) => [number, unknown?] | undefined = () => [204],
) {
  const requests: Received[] = [];
  const server = createServer(async (request, response) => {
    const { method = '', url = '', headers } = request;
    const received = { method, url, headers, body: Buffer.concat(await request.toArray()).toString() };
    const reply = answer(received, requests.push(received));
    if (reply) response.writeHead(reply[0]).end(Buffer.isBuffer(reply[1]) ? reply[1] : JSON.stringify(reply[1]));
  });
  onTestFinished(() => close(server));
  return { url: await listen(server), requests };
}
