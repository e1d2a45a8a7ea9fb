import { messageOf } from '../../functions/engine/errors.ts';

/** Says what to change, given an error from the broker. It never holds the address, which holds the password. */
export function adviceFor(error: unknown, queue: string): string {
  const message = messageOf(error) || String((error as NodeJS.ErrnoException).code);
  if (/406|PRECONDITION.FAILED/.test(message)) {
    const detail = /inequivalent arg.*?(?="?$)/.exec(message)?.[0] ?? message;
    return `The queue "${queue}" exists with other settings (406: ${detail}). Set the bridge's message TTL or queue arguments to match, or make it passive.`;
  }
  if (/Handshake terminated.*403/.test(message)) {
    return 'RabbitMQ refused the login: change the user name or password, and percent-encode special characters in a URL.';
  }
  if (/ACCESS.REFUSED/.test(message))
    return `RabbitMQ refused access to the queue "${queue}": grant the user read permission, and configure permission unless the bridge is passive.`;
  if (/NOT.FOUND/.test(message)) return `The queue "${queue}" does not exist: create it, or turn passive mode off.`;
  if (/ConnectionOpenOk|NOT.ALLOWED/.test(message))
    return "RabbitMQ refused the virtual host: check the URL's path, and the user's permissions on it.";
  if (/certificate/i.test(message))
    return `The broker's certificate is not trusted (${message}): give the bridge its CA, and use the name on the certificate.`;
  return `RabbitMQ is out of reach: ${message}`;
}
