import type { ConfirmChannel } from 'amqplib';
import { checkOptions, DefinitionError, messageOf } from '../engine/errors.ts';
import type { SinkRow } from '../engine/row.ts';
import type { Sink } from '../engine/sink.ts';
import { amqpAddress } from './amqp-address.ts';
import { cutTo, refuseUnsent, type Sent, sinkMethods, textFrom } from './common.ts';
import type { SecretReference } from './secrets.ts';

export interface RabbitMqSinkOptions<Value, Asks extends boolean = false> {
  /** It must exist. With `''`, the routing key names a queue. */
  readonly exchange: string;
  /** Cut to 255 bytes. @default the row's key, or the pipeline's name if it has none */
  readonly routingKey?: string | ((row: Sent<Value, Asks>) => string);
  /** For the user that the address names. @default RabbitMQ's guest login, if it names none */
  readonly password?: SecretReference;
  /** A private certificate authority, in PEM. */
  readonly ca?: string;
  /** Whether a row that reaches no queue has failed, and is tried again. @default true */
  readonly mandatory?: boolean;
  /** Also sends a row that no longer holds, with `withdrawn: true` and a null value. @default false */
  readonly withdrawals?: Asks;
}

const KNOWN = ['exchange', 'routingKey', 'password', 'ca', 'mandatory', 'withdrawals'];

/** For each row, why the broker did not take it, if it did not. */
async function publishAll<Row extends SinkRow>(
  channel: ConfirmChannel,
  rows: readonly Row[],
  { exchange, mandatory, keyOf }: { exchange: string; mandatory: boolean; keyOf: (row: Row) => string },
): Promise<(string | undefined)[]> {
  let closedBy: string | undefined;
  const returned = new Map<string, string>();
  channel.on('error', (error) => {
    closedBy = messageOf(error);
  });
  // The broker returns a message before it confirms it.
  channel.on('return', ({ fields, properties }) => returned.set(properties.messageId, fields.routingKey));
  const publish = (row: Row): Promise<void> =>
    new Promise((resolve, reject) => {
      const properties = { messageId: row.id, contentType: 'application/json', persistent: true, mandatory };
      const confirmed = (error: unknown): void => (error ? reject(error) : resolve());
      channel.publish(exchange, cutTo(255, keyOf(row)), Buffer.from(JSON.stringify(row)), properties, confirmed);
    });
  const results = await Promise.allSettled(rows.map(publish));
  return results.map((result, index) => {
    if (result.status === 'rejected') return closedBy ?? messageOf(result.reason);
    const key = returned.get((rows[index] as Row).id);
    if (key === undefined) return undefined;
    return `no queue is bound to the exchange "${exchange}" for the routing key ${JSON.stringify(key)}: bind one, or set mandatory to false`;
  });
}

/**
 * Publishes each row, as JSON, to an exchange. A row is sent once the broker has confirmed it.
 * @example
 * sensorAverage.to(rabbitMqSink('amqps://windrow@example.com', { exchange: 'means', password: secret('broker') }));
 */
export function rabbitMqSink<Value, Asks extends boolean = false>(
  url: string,
  options: RabbitMqSinkOptions<Value, Asks>,
): Sink<Value> {
  checkOptions('rabbitMqSink() option', options, KNOWN);
  const { exchange, routingKey, password, ca, mandatory = true } = options;
  const { hostname, password: inAddress, username } = amqpAddress(url);
  if (inAddress || (password !== undefined && typeof password?.secret !== 'string')) {
    throw new DefinitionError(
      "rabbitMqSink(): give the password as { password: secret('name') }, so that no bundle holds it.",
    );
  }
  if (password && !username) throw new DefinitionError('rabbitMqSink(): name the user, as in amqps://user@host.');
  if (typeof exchange !== 'string')
    throw new DefinitionError("rabbitMqSink() needs an exchange, such as { exchange: 'rows' }.");
  const keyOf =
    textFrom(typeof routingKey === 'string' ? () => routingKey : routingKey, "rabbitMqSink()'s routingKey") ??
    ((row: SinkRow) => row.key ?? row.pipeline);

  return {
    name: `rabbitmq ${hostname} ${exchange}`.trimEnd(),
    secrets: password ? [password.secret] : [],
    // Each attempt connects anew, since a function that is frozen between invocations misses its heartbeats.
    ...sinkMethods<Value, Asks>(options, async (rows, context) => {
      const { connect } = await import('amqplib');
      const address = amqpAddress(url, password && (await context.secret(password.secret)));
      const socket = { ca, noDelay: true, signal: context.signal };
      const connection = await connect(address, socket);
      // The calls that a lost connection fails say so themselves.
      connection.on('error', () => {});
      try {
        const channel = await connection.createConfirmChannel();
        refuseUnsent(rows, await publishAll(channel, rows, { exchange, mandatory, keyOf }));
      } finally {
        await connection.close().catch(() => {});
      }
    }),
  };
}
