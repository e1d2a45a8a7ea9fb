import { type Channel, type ChannelModel, type ConsumeMessage, connect } from 'amqplib';
import type { RabbitMqOptions } from '../../functions/bridge-options.ts';
import { amqpAddress } from '../../functions/sinks/amqp-address.ts';
import { checkAuthority } from '../authority.ts';
import type { Bridge, BridgeDependencies } from '../bridge.ts';
import { idOfWhole, toEvent } from '../messages.ts';
import { Outlet } from '../outlet.ts';
import { type Link, reconnecting } from '../reconnecting.ts';
import { adviceFor } from './advice.ts';
import { Bookmark, offsetOf } from './bookmark.ts';
import { checkBinding, prepareQueue } from './queue.ts';

const REDELIVERY =
  'RabbitMQ is sending messages again. After a crash or a broken connection, some may count twice. Those with a messageId do not, unless copies is none.';

/** Forwards a queue to Kinesis, and acks each message only once Kinesis has it. It reconnects until it is stopped. */
export function startRabbitMqBridge(options: RabbitMqOptions, needs: BridgeDependencies): Bridge {
  const { queue, source = 'sensors', prefetch = 2000, copies = 'id-and-body', ca } = options;
  checkBinding(options);
  const address = amqpAddress(options.url, options.password);
  if (address.protocol === 'amqps') checkAuthority(ca);
  /** In the producer's order. All are from one channel, since the next is opened only once this is empty. */
  const unacked: ConsumeMessage[] = [];
  let channel: Channel | undefined;
  let isStream = false;

  function acknowledge(count: number): void {
    const last = unacked.splice(0, count).at(-1) as ConsumeMessage;
    if (isStream) bookmark.moveTo(last);
    try {
      channel?.ack(last, true);
    } catch {
      // The channel has closed, and the broker will deliver these again.
    }
  }
  // Prefetch bounds the buffer, so the producer never has to refuse a message.
  const batching = { bufferBytes: Infinity, batchEvents: Math.ceil(prefetch / 2) };
  const outlet = new Outlet({ source, ...batching, onAccepted: acknowledge }, needs);
  const bookmark = new Bookmark(queue, [needs.identity, source], outlet);

  function idOf(message: ConsumeMessage): string | undefined {
    const { content, fields, properties } = message;
    const own: unknown = copies !== 'none' && (properties.messageId || properties.correlationId);
    if (own) return copies === 'id' ? String(own) : idOfWhole(String(own), fields.routingKey, content);
    return isStream ? idOfWhole(`offset ${offsetOf(message)}`, queue, content) : undefined;
  }

  async function consumeOn(connection: ChannelModel, link: Link): Promise<void> {
    const opened = await connection.createChannel();
    opened.on('error', link.fail);
    // If the connection closes, its channels say so before it gives the reason.
    opened.on('close', () => setImmediate(link.fail, 'RabbitMQ closed the channel.'));
    const type = await prepareQueue(connection, opened, options);
    isStream = type === 'stream';
    await opened.prefetch(prefetch);
    const start = isStream ? await bookmark.open(connection, link) : {};
    const isNews = isStream ? bookmark.follow(link) : undefined;
    channel = opened;

    function receive(message: ConsumeMessage | null): void {
      if (!message) link.fail(`RabbitMQ cancelled the consumer, as it does when the queue "${queue}" is deleted.`);
      if (!message || link.signal.aborted) return;
      if (type === 'unknown' && offsetOf(message) !== undefined) {
        const advice =
          'If it is, set x-queue-type to stream in the queue arguments, or the bridge misses what comes while it is away.';
        outlet.warnOnce('stream', `"${queue}" seems to be a stream. ${advice}`);
      }
      // An old broker ignores an offset for a queue that is not a stream after all.
      isStream &&= offsetOf(message) !== undefined;
      if (!isStream || isNews?.(message)) {
        const id = idOf(message);
        if (id === undefined && message.fields.redelivered) outlet.warnOnce('redelivery', REDELIVERY);
        outlet.counts.received++;
        unacked.push(message);
        outlet.producer.offer(toEvent(message.content, id, message.fields.routingKey || undefined));
      } else opened.ack(message);
    }
    const { consumerTag } = await opened.consume(queue, receive, { arguments: start });
    link.markReady();
    await link.ended;
    await opened.cancel(consumerTag);
    await outlet.drain();
    if (isStream) await bookmark.save();
    // Closing the channel first makes sure that the broker has had the last ack.
    await opened.close();
  }

  async function consume(link: Link): Promise<void> {
    const connection = await connect(address, { timeout: 10_000, noDelay: true, ...(ca && { ca: [ca] }) });
    connection.on('error', link.fail).on('close', (error) => link.fail(error ?? 'RabbitMQ closed the connection.'));
    connection.on('blocked', (reason) => outlet.report('broker', `RabbitMQ has blocked the bridge: ${reason}.`));
    connection.on('unblocked', link.markReady);
    try {
      // A channel's error says more than the failure of whatever was waiting on it.
      const consuming = consumeOn(connection, link);
      await Promise.race([consuming, link.ended.then(() => consuming)]);
    } finally {
      channel = undefined;
      await connection.close().catch(() => {});
    }
  }

  return reconnecting(outlet, consume, (error) => adviceFor(error, queue));
}
