import { messageOf } from '../../functions/engine/errors.ts';
import { BOOKMARK_PREFIX } from './bookmark.ts';

/** The broker's own words, after the name of their code. Names of queues come later in them, so only the start tells. */
const REPLY = /with message "[A-Z_]+ - (.*)"$/s;

function adviceForReply(code: number, reply: string, queue: string): string {
  const [, kind, name = ''] = /^(?:no|(?:\w+ )?access to) (queue|exchange|topic) '(.*?)' in /.exec(reply) ?? [];
  if (code === 406 && reply.startsWith('inequivalent arg'))
    return `The queue "${queue}" exists with other settings (406: ${reply}). Set the bridge's message TTL or queue arguments to match, or make it passive.`;
  if (code === 406 && reply.startsWith('delivery acknowledgement'))
    return 'RabbitMQ waited longer than its consumer_timeout for an ack, which the bridge gives only once Kinesis has the message. It will deliver those messages again.';
  if (code === 406 && reply.startsWith('invalid arg'))
    return `RabbitMQ refused the bridge's queue arguments (${reply}): change them.`;
  if (code === 404 && kind === 'queue')
    return `The queue "${queue}" does not exist: create it, or turn passive mode off.`;
  if (code === 404 && kind === 'exchange') return `The exchange "${name}" does not exist: create it, or name another.`;
  if (code === 403 && (name.startsWith(BOOKMARK_PREFIX) || name === 'amq.default'))
    return `"${queue}" is a stream, and the bridge keeps its place in a queue of its own: grant the user configure and read permission on ${BOOKMARK_PREFIX}*, and write permission on amq.default.`;
  if (code === 403 && kind === 'queue')
    return `RabbitMQ refused access to the queue "${queue}": grant the user read permission, configure permission unless the bridge is passive, and write permission if it binds.`;
  if (code === 403 && kind) return `RabbitMQ refused the binding to "${name}": grant the user read permission on it.`;
  return `RabbitMQ ended the bridge's work on "${queue}" (${code}: ${reply}).`;
}

/** Says what to change, given why a connection ended. It never holds the address, which holds the password. */
export function adviceFor(error: unknown, queue: string): string {
  if (typeof error === 'string') return error;
  const { code, syscall } = Object(error);
  const message = messageOf(error) || String(code);
  const [, reply] = REPLY.exec(message) ?? [];
  if (/^Handshake terminated by server: 403/.test(message))
    return 'RabbitMQ refused the login: change the user name or password, and percent-encode special characters in a URL.';
  if (/^(Expected ConnectionOpenOk|Handshake terminated by server: 530)/.test(message))
    return "RabbitMQ refused the virtual host: check the URL's path, and the user's permissions on it.";
  if (reply !== undefined) return adviceForReply(Number(/[:;] (\d{3}) \(/.exec(message)?.[1]), reply, queue);
  if (!syscall && /certificate/i.test(message))
    return `The broker's certificate is not trusted (${message}): give the bridge its CA, and use the name on the certificate.`;
  if (/wrong version number|during opening handshake/.test(message))
    return 'RabbitMQ did not answer in AMQP: check the port, and whether it is for amqp:// or amqps://.';
  return `RabbitMQ is out of reach: ${message}`;
}
