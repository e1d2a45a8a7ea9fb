import { z } from 'zod';
import { type BridgesConfig, MQTT_COPIES, RABBITMQ_COPIES } from '../functions/bridge-options.ts';
import type { WindrowConfig } from '../functions/config.ts';
import { sourcesReadBy } from '../functions/engine/builder/pipeline.ts';
import { DefinitionError } from '../functions/engine/errors.ts';
import { fields } from './fields.ts';

const source = z.string().optional();
const withoutComma = z.string().regex(/^[^,]*$/, 'it cannot hold a comma');
const prefetch = z.int().min(1).max(65_535).optional();
const brokerUrl = (protocol: RegExp): z.ZodType<string> =>
  z
    .url({ protocol })
    .refine(
      (url) => !URL.canParse(url) || !new URL(url).password,
      'take the password out, and name its secret in passwordSecret',
    );

export const BRIDGE_FIELDS = {
  zmq: fields({
    endpoints: z.array(withoutComma).min(1),
    topics: z.array(withoutComma).optional(),
    bufferBytes: z.int().positive().optional(),
    pull: z.boolean().optional(),
    bind: z.boolean().optional(),
    source,
  }).optional(),
  rabbitmq: fields({
    url: brokerUrl(/^amqps?$/),
    passwordSecret: z.string(),
    queue: z.string(),
    passive: z.boolean().optional(),
    queueArguments: z.record(z.string(), z.unknown()).optional(),
    prefetch,
    ca: z.string().optional(),
    exchange: z.string().min(1).optional(),
    routingKeys: z.array(withoutComma).min(1).optional(),
    copies: z.enum(RABBITMQ_COPIES).optional(),
    source,
  }).optional(),
  mqtt: fields({
    url: brokerUrl(/^mqtts?$/),
    topics: z.array(withoutComma).min(1),
    passwordSecret: z.string().min(1).optional(),
    clientId: z.string().min(1).optional(),
    prefetch,
    copies: z.enum(MQTT_COPIES).optional(),
    ca: z.string().optional(),
    cert: z.string().optional(),
    keySecret: z.string().min(1).optional(),
    source,
  }).optional(),
};

/** The source that each bridge feeds. */
export const sourcesFedBy = ({
  zmq,
  rabbitmq,
  mqtt,
}: BridgesConfig): Record<keyof BridgesConfig, string | undefined> => ({
  zmq: zmq && (zmq.source ?? 'tangle'),
  rabbitmq: rabbitmq && (rabbitmq.source ?? 'sensors'),
  mqtt: mqtt && (mqtt.source ?? 'sensors'),
});

/** What no two bridges may have, in words. They would each get only some of the messages. */
const claimsOf = ({ rabbitmq, mqtt }: BridgesConfig): string[] => [
  ...(rabbitmq
    ? [`read the queue "${rabbitmq.queue}" at ${new URL(rabbitmq.url).host}${new URL(rabbitmq.url).pathname}`]
    : []),
  ...(mqtt?.clientId ? [`have the client id "${mqtt.clientId}"`] : []),
];

export function checkBridges(config: WindrowConfig): void {
  const { pipelines, moreBridges = [] } = config;
  const sources = sourcesReadBy(pipelines).map(({ name }) => name);
  const all = [config, ...moreBridges];
  const fed = all.flatMap((bridges) => Object.entries(sourcesFedBy(bridges)).filter(([, source]) => source));
  const [, unread] = fed.find(([, source]) => !sources.includes(source as string)) ?? [];
  if (unread) {
    throw new DefinitionError(`a bridge sends the source "${unread}", which no pipeline reads: set its source.`);
  }
  const claims = [...fed.map(([kind, source]) => `feed the source "${source}" by ${kind}`), ...all.flatMap(claimsOf)];
  const shared = claims.find((claim, at) => claims.indexOf(claim) < at);
  if (shared) throw new DefinitionError(`two bridges ${shared}: give each its own.`);
}
