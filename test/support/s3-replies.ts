import type { IncomingMessage, ServerResponse } from 'node:http';

export const refuse = (response: ServerResponse, status: number, code: string) =>
  response.writeHead(status).end(`<Error><Code>${code}</Code><Message>${code}</Message></Error>`);

/** Answers PutObject and a ranged GetObject from `objects`, which are by their paths. */
export function answerAsS3(
  objects: Map<string, Buffer>,
  request: IncomingMessage,
  body: Buffer,
  response: ServerResponse,
) {
  const [path] = request.url.split('?');
  if (request.method === 'PUT') return objects.set(path, body) && response.end();
  if (!objects.has(path)) return refuse(response, 404, 'NoSuchKey');
  const [first, last] = request.headers.range.match(/\d+/g).map(Number);
  return response.writeHead(206).end(objects.get(path).subarray(first, last + 1));
}
