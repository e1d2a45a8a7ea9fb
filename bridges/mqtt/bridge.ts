import type { Socket } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { connect, type IConnackPacket, type MqttClient, ReasonCodes } from 'mqtt';
import type { MqttOptions } from '../../functions/bridge-options.ts';
import { type Bridge, type BridgeDependencies, digestOf } from '../bridge.ts';
import { Outlet } from '../outlet.ts';
import { type Link, reconnecting } from '../reconnecting.ts';
import { mqttAddress } from './address.ts';
import { adviceFor, ClosedError, mayBeWrongVersion } from './advice.ts';
import { receiverFor } from './receiver.ts';
import { Subscriptions } from './subscriptions.ts';
import { Unacked } from './unacked.ts';

const SESSION_SECONDS = 7 * 86_400;
const GOODBYE_MILLIS = 8000;

/** Forwards topics to Kinesis, and acks each message only once Kinesis has it. It reconnects until it is stopped. */
export function startMqttBridge(options: MqttOptions, needs: BridgeDependencies): Bridge {
  const { topics, source = 'sensors', prefetch = 2000, copies = 'none' } = options;
  const subscriptions = new Subscriptions(topics);
  const address = mqttAddress(options);
  // A session keeps its filters, so other filters get another. Any broker takes 23 letters and digits.
  const clientId = options.clientId ?? `windrow${digestOf(needs.identity, source, topics.toSorted())}`;
  const unacked = new Unacked();
  const batchEvents = Math.ceil(prefetch / 2);
  const outlet = new Outlet({ source, batchEvents, onAccepted: (count) => unacked.accept(count) }, needs);
  let protocolVersion: 4 | 5 = 5;
  /** The version of the last connection that the broker accepted. */
  let acceptedWith: number | undefined;
  let wasAccepted = false;

  function onAccepted(client: MqttClient, { sessionPresent }: IConnackPacket): void {
    (client.stream as Socket).setNoDelay(true);
    function write(acks: Buffer): void {
      client.stream.write(acks);
      // The answer to a ping would wait behind the whole backlog, and the link be taken for dead.
      client.reschedulePing();
    }
    unacked.open(write, sessionPresent);
    if (!sessionPresent) {
      outlet.reportGap(
        acceptedWith
          ? `The MQTT broker has lost the session "${clientId}", and every message that it held or was sent meanwhile: turn on its persistence.`
          : `The MQTT broker had no session "${clientId}". Unless this is the bridge's first start with these topics, messages were lost while it was away.`,
      );
    }
    acceptedWith = protocolVersion;
  }

  async function consume(link: Link): Promise<void> {
    const client = connect({
      ...address,
      clientId,
      protocolVersion,
      clean: false,
      keepalive: 15,
      connectTimeout: 10_000,
      reconnectPeriod: 0,
      resubscribe: false,
      writeCache: false,
      log: () => {},
      properties: { sessionExpiryInterval: SESSION_SECONDS, receiveMaximum: prefetch },
    });
    wasAccepted = false;
    const connected = new Promise<void>((resolve) => client.once('connect', () => resolve()));
    client.handleMessage = receiverFor({ outlet, unacked, subscriptions, clientId, prefetch, copies }, link.signal);
    // The session's messages may come before the client says that it has connected.
    client.on('packetreceive', (packet) => {
      if (packet.cmd !== 'connack' || packet.reasonCode || packet.returnCode) return;
      wasAccepted = true;
      onAccepted(client, packet);
    });
    client.on('error', link.fail).on('close', () => {
      unacked.close();
      link.fail(new ClosedError());
    });
    client.on('disconnect', ({ reasonCode: code = 0 }) => {
      link.fail(Object.assign(new Error(ReasonCodes[code as keyof typeof ReasonCodes]), { code }));
    });
    try {
      const subscribed = connected.then(() => subscriptions.make(client));
      await Promise.race([subscribed.then(link.markReady), link.ended]);
      await link.ended;
      await outlet.drain();
      // The broker closes once it has read all that came before, the last acks included.
      if (client.connected) await Promise.race([client.endAsync(), setTimeout(GOODBYE_MILLIS, 0, { ref: false })]);
    } catch (error) {
      const triesOlder = protocolVersion === 5 && acceptedWith !== 5 && mayBeWrongVersion(error);
      protocolVersion = triesOlder ? 4 : 5;
      if (!triesOlder) throw error;
    } finally {
      unacked.close();
      client.end(true);
      client.stream.destroy();
    }
  }

  const bridge = reconnecting(outlet, consume, (error) => adviceFor(error, clientId, wasAccepted));
  let stopped: Promise<void> | undefined;
  return {
    ...bridge,
    stop() {
      stopped ??= bridge.stop().then(() => {
        outlet.counts.dropped += unacked.withoutQos;
      });
      return stopped;
    },
  };
}
