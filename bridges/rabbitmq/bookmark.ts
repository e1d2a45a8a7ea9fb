import type { ChannelModel, ConfirmChannel, ConsumeMessage } from 'amqplib';
import { digestOf } from '../bridge.ts';
import type { Outlet } from '../outlet.ts';
import type { Link } from '../reconnecting.ts';

export const BOOKMARK_PREFIX = 'windrow.bookmark.';

/** The last message that Kinesis has, or null for none. */
type Place = { readonly offset: number; readonly digest: string } | null;

const ONLY_THE_LAST = { 'x-queue-type': 'classic', 'x-max-length': 1 };
const PATIENCE_MILLIS = 5000;
/** A stream's own bookkeeping takes up offsets too. Retention removes whole segments. */
const ORDINARY_JUMP = 1000;

export const offsetOf = ({ properties }: ConsumeMessage): number => properties.headers?.['x-stream-offset'];

const placeOf = (message: ConsumeMessage): NonNullable<Place> => ({
  offset: offsetOf(message),
  digest: digestOf(message.content.toString('base64')),
});

/** How far a bridge has read a stream. Over AMQP an ack does not record that, so it is kept in a queue of one message. */
export class Bookmark {
  readonly #stream: string;
  readonly #queue: string;
  readonly #outlet: Outlet;
  /** Undefined until it is read from the broker. After that, this one is never behind it. */
  #place: Place | undefined;
  #channel: ConfirmChannel | undefined;

  constructor(stream: string, reader: readonly string[], outlet: Outlet) {
    this.#stream = stream;
    this.#queue = BOOKMARK_PREFIX + digestOf(stream, ...reader);
    this.#outlet = outlet;
  }

  /** Gives the consumer's arguments. They start at the marked message itself, to show that the stream still has it. */
  async open(connection: ChannelModel, link: Link): Promise<Record<string, unknown>> {
    const channel = await connection.createConfirmChannel();
    channel.on('error', link.fail).on('close', () => {
      this.#channel = undefined;
    });
    const stored = await channel.assertQueue(this.#queue, { durable: true, arguments: ONLY_THE_LAST });
    if (this.#place === undefined) {
      // Another bridge may have the message in hand for a moment.
      this.#place = stored.messageCount + stored.consumerCount > 0 ? await this.#read(connection, link) : null;
      if (!this.#place) this.#outlet.warnOnce('first', `Reading the stream "${this.#stream}" from its first message.`);
    }
    this.#channel = channel;
    // Nothing is read until it is known that the place can be kept.
    await this.save();
    return { 'x-stream-offset': this.#place ? { '!': 'int64', value: this.#place.offset } : 'first' };
  }

  /** Gives what is asked of each of a new consumer's messages in turn: whether it is yet to be forwarded. */
  follow(link: Link): (message: ConsumeMessage) => boolean {
    let expected = this.#place;
    let last = expected?.offset;
    const advice = `If it was deleted and made again, delete the queue ${this.#queue} and restart the bridge.`;
    const problem = `The stream "${this.#stream}" has not sent offset ${last}, which the bridge last read. ${advice}`;
    const waiting = expected ? setTimeout(() => this.#outlet.report('broker', problem), PATIENCE_MILLIS) : undefined;
    link.signal.addEventListener('abort', () => clearTimeout(waiting));
    return (message) => {
      const [offset, marked] = [offsetOf(message), expected];
      const missing = offset - (last ?? offset) - 1;
      [expected, last] = [null, offset];
      if (marked) {
        clearTimeout(waiting);
        link.markReady();
      }
      if (marked && offset <= marked.offset) {
        if (offset < marked.offset || placeOf(message).digest !== marked.digest) this.#startAgain(link);
        return false;
      }
      if (missing > (marked ? 0 : ORDINARY_JUMP)) {
        this.#outlet.reportGap(
          `The stream "${this.#stream}" may have dropped up to ${missing} messages before the bridge read them: lengthen its retention.`,
        );
      }
      return true;
    };
  }

  moveTo(message: ConsumeMessage): void {
    this.#place = placeOf(message);
    // The next connection saves it, if this one has closed.
    this.save().catch(() => {});
  }

  async save(): Promise<void> {
    this.#channel?.sendToQueue(this.#queue, Buffer.from(JSON.stringify(this.#place)), { persistent: true });
    await this.#channel?.waitForConfirms();
  }

  #startAgain(link: Link): void {
    this.#place = null;
    const problem = `The stream "${this.#stream}" was deleted and made again, with any messages that were unread. It will be read from its start.`;
    this.#outlet.reportGap(problem);
    link.fail(problem);
  }

  /** Closing the channel puts the message back. */
  async #read(connection: ChannelModel, link: Link): Promise<Place> {
    const channel = await connection.createChannel();
    channel.on('error', link.fail);
    const message = await new Promise<ConsumeMessage | null>((resolve, reject) => {
      link.ended.then(reject, reject);
      channel.consume(this.#queue, resolve).catch(reject);
    });
    await channel.close();
    return message && JSON.parse(message.content.toString());
  }
}
