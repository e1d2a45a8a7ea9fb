import type { IPublishPacket, MqttClient } from 'mqtt';
import type { MqttOptions } from '../../functions/bridge-options.ts';
import { idOfWhole, toEvent } from '../messages.ts';
import type { Outlet } from '../outlet.ts';
import { PacketIds } from './packet-ids.ts';
import type { Subscriptions } from './subscriptions.ts';
import type { Unacked } from './unacked.ts';

/** Given an error, the client goes on to the next message and sends no ack. Given none, it would ack at once. */
const NOT_YET = new Error('acked once Kinesis has it');

const REDELIVERY =
  'The MQTT broker is sending messages again. After a crash or a broken connection, some may count twice. If each holds its own time or number, set copies to topic-and-body.';

/** What outlasts a connection. */
interface Session {
  readonly outlet: Outlet;
  readonly unacked: Unacked;
  readonly subscriptions: Subscriptions;
  readonly clientId: string;
  readonly prefetch: number;
  readonly copies: NonNullable<MqttOptions['copies']>;
}

/** Takes one connection's messages until `signal` aborts. The client reads no further while one has to wait for room. */
export function receiverFor(session: Session, signal: AbortSignal): MqttClient['handleMessage'] {
  const { outlet, unacked, subscriptions, clientId, prefetch, copies } = session;

  function isNews(message: IPublishPacket): boolean {
    const { topic, qos, retain, dup } = message;
    // The flag marks a topic's last message, sent again because the bridge subscribed. A live one never has it.
    if (unacked.takeStranded(message) || retain) return false;
    if (dup && copies === 'none') outlet.warnOnce('redelivery', REDELIVERY);
    if (qos === 0) {
      const advice = 'such messages are lost unseen while the bridge is away. Publish with QoS 1.';
      outlet.warnOnce('QoS', `"${topic}" is published with QoS 0: ${advice}`);
    }
    const origin = subscriptions.originOf(message);
    if (origin === 'ours') return true;
    const effect = origin === 'overlapping' ? 'may count twice' : 'are passed over';
    outlet.warnOnce(
      origin,
      `The MQTT session "${clientId}" still has an earlier filter, which matches "${topic}": such messages ${effect}. Set a new client id.`,
    );
    return origin === 'overlapping';
  }

  /** Returns false if there is no room for a message that can wait. */
  function forward(message: IPublishPacket): boolean {
    const { topic, qos } = message;
    // Mosquitto 2.0.11 sends far more than it was asked to, and all that is forwarded but unacked may count twice.
    if (qos > 0 && unacked.owed >= prefetch) return false;
    const body = message.payload as Buffer;
    const id = copies === 'none' ? undefined : idOfWhole('', topic, body);
    if (outlet.producer.offer(toEvent(body, id, topic))) {
      unacked.add(message, true);
      if (qos > 0 && unacked.mayBeAtLimit) outlet.producer.hurry();
    } else if (qos === 0) outlet.drop();
    else return false;
    outlet.counts.received++;
    return true;
  }

  const packetIds = new PacketIds();
  let reportedAt = Number.NEGATIVE_INFINITY;
  return (message, next) => {
    if (signal.aborted) return next(NOT_YET);
    const skipped = message.qos > 0 ? packetIds.skippedBefore(message.messageId as number) : 0;
    if (skipped > 0 && performance.now() - reportedAt > 1000) {
      reportedAt = performance.now();
      outlet.reportGap(
        `The MQTT broker skipped ${skipped} packet ids, as Mosquitto does for messages that it drops: raise its max_queued_messages.`,
      );
    }
    if (!isNews(message)) unacked.add(message, false);
    else if (!forward(message)) return void outlet.whenRoom(() => forward(message), signal).then(() => next(NOT_YET));
    next(NOT_YET);
  };
}
