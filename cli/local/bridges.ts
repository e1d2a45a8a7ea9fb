import type { Bridges } from '../../bridges/environment.ts';
import { MQTT_COPIES, RABBITMQ_COPIES } from '../../functions/bridge-options.ts';
import { DefinitionError, unknownName } from '../../functions/engine/errors.ts';
import type { Project } from './project.ts';

export interface BridgeFlags {
  readonly zmq?: string[];
  readonly zmqPull?: boolean;
  readonly zmqBind?: boolean;
  readonly amqp?: string;
  readonly queue?: string;
  readonly passive?: boolean;
  readonly messageTtl?: string;
  readonly exchange?: string;
  readonly routingKey?: string[];
  readonly mqtt?: string;
  readonly topic?: string[];
  readonly clientId?: string;
  readonly copies?: string;
  readonly source?: string;
}

type Flag = keyof BridgeFlags;

/** Each of these says nothing without one of the flags beside it. */
const GOES_WITH: readonly (readonly [Flag, ...Flag[]])[] = [
  ['zmqPull', 'zmq'],
  ['zmqBind', 'zmq'],
  ['exchange', 'amqp'],
  ['routingKey', 'exchange'],
  ['copies', 'amqp', 'mqtt'],
  ['source', 'zmq', 'amqp', 'mqtt'],
];

const spelled = (flag: Flag): string => `--${flag.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

export function checkBridgeFlags(flags: BridgeFlags): void {
  if (!flags.amqp !== !flags.queue) throw new DefinitionError('--amqp and --queue go together: give both.');
  if (!flags.mqtt !== !flags.topic) throw new DefinitionError('--mqtt and --topic go together: give both.');
  if (!/^(\d+|none)$/.test(flags.messageTtl ?? 'none'))
    throw new DefinitionError('--message-ttl takes milliseconds, or none.');
  if (flags.clientId === '') throw new DefinitionError('--client-id cannot be empty.');
  for (const [flag, ...others] of GOES_WITH) {
    if (flags[flag] !== undefined && !others.some((other) => flags[other]))
      throw new DefinitionError(`${spelled(flag)} goes with ${others.map(spelled).join(' or ')}.`);
  }
}

function ruleAmong<Rule extends string>(
  rules: readonly Rule[],
  given: string | undefined,
  flag: Flag,
): Rule | undefined {
  if (given === undefined || rules.includes(given as Rule)) return given as Rule | undefined;
  throw new DefinitionError(`With ${spelled(flag)}, --copies takes one of: ${rules.join(', ')}.`);
}

function rabbitMqOf(flags: BridgeFlags): Bridges['rabbitmq'] {
  const { amqp: url, queue, passive, messageTtl: ttl, exchange, routingKey: routingKeys, source } = flags;
  if (!url || !queue) return undefined;
  const queueArguments = ttl === undefined ? undefined : ttl === 'none' ? {} : { 'x-message-ttl': Number(ttl) };
  const copies = ruleAmong(RABBITMQ_COPIES, flags.copies, 'amqp');
  return { url, queue, passive, queueArguments, exchange, routingKeys, copies, source };
}

function mqttOf({ mqtt: url, topic: topics, copies, source }: BridgeFlags): Bridges['mqtt'] {
  return url && topics ? { url, topics, source, copies: ruleAmong(MQTT_COPIES, copies, 'mqtt') } : undefined;
}

function zmqOf({ zmq, zmqPull: pull, zmqBind: bind, source }: BridgeFlags, demo: string | undefined): Bridges['zmq'] {
  if (zmq) return { endpoints: demo ? [...zmq, demo] : zmq, pull, bind, source };
  return demo ? { endpoints: [demo] } : undefined;
}

/** What will not work as the user seems to mean it. The first release ran with each of these, so none is refused. */
export function slipsIn(flags: BridgeFlags, { settings, sources }: Project, env: NodeJS.ProcessEnv): string[] {
  const slips: string[] = [];
  for (const flag of ['passive', 'messageTtl'] as const) {
    if (flags[flag] !== undefined && !flags.amqp) slips.push(`${spelled(flag)} has no effect without --amqp.`);
  }
  if (flags.passive && flags.amqp && flags.messageTtl) slips.push('--message-ttl has no effect with --passive.');
  for (const [flag, source] of [
    ['zmq', 'tangle'],
    ['amqp', 'sensors'],
  ] as const) {
    if (flags[flag] && flags.source === undefined && !sources.includes(source))
      slips.push(`${spelled(flag)} feeds the source "${source}", which no pipeline reads: give --source.`);
  }
  const secretOf = (kind: 'rabbitmq' | 'mqtt', flag: string | undefined): string | undefined =>
    [...(flag ? [] : [settings]), ...(settings.moreBridges ?? [])]
      .map((each) => each[kind]?.passwordSecret)
      .find(Boolean);
  const secrets = {
    WINDROW_AMQP_PASSWORD: secretOf('rabbitmq', flags.amqp),
    WINDROW_MQTT_PASSWORD: secretOf('mqtt', flags.mqtt),
  };
  for (const [variable, secret] of Object.entries(secrets)) {
    if (secret && env[variable] === undefined)
      slips.push(`dev does not read the secret "${secret}": if the broker wants its password, set ${variable}.`);
  }
  return slips;
}

function withSecrets({ zmq, rabbitmq, mqtt }: Bridges, env: NodeJS.ProcessEnv, clientId?: string): Bridges {
  if (mqtt?.cert && !env.WINDROW_MQTT_KEY)
    throw new DefinitionError("Set WINDROW_MQTT_KEY to the private key of the config's MQTT certificate.");
  return {
    zmq,
    rabbitmq: rabbitmq && { ...rabbitmq, password: env.WINDROW_AMQP_PASSWORD, ca: rabbitmq.ca ?? env.WINDROW_AMQP_CA },
    mqtt: mqtt && {
      ...mqtt,
      // With the config's own id, a local run would take the deployed bridge's session, and its messages.
      clientId,
      password: env.WINDROW_MQTT_PASSWORD,
      ca: env.WINDROW_MQTT_CA ?? mqtt.ca,
      cert: env.WINDROW_MQTT_CERT ?? mqtt.cert,
      key: env.WINDROW_MQTT_KEY,
    },
  };
}

/**
 * The bridges that `dev` runs first: those of the flags, and the config's of any other kind. Secrets come from `env`.
 * `demo` is the endpoint of the demo's publisher.
 */
export function bridgesFor(flags: BridgeFlags, project: Project, env: NodeJS.ProcessEnv, demo?: string): Bridges {
  const { settings, sources } = project;
  const { source, clientId } = flags;
  const read = source ?? (flags.mqtt && 'sensors');
  if (read && !sources.includes(read)) throw new DefinitionError(`--source: ${unknownName('source', read, sources)}`);
  const rabbitmq = rabbitMqOf(flags) ?? settings.rabbitmq;
  const mqtt = mqttOf(flags) ?? settings.mqtt;
  if (clientId !== undefined && !mqtt) throw new DefinitionError('--client-id goes with an MQTT bridge.');
  return withSecrets({ zmq: zmqOf(flags, demo) ?? settings.zmq, rabbitmq, mqtt }, env, clientId);
}

/** The config's further bridges, which no flag replaces. */
export const moreBridgesFor = ({ settings }: Project, env: NodeJS.ProcessEnv): Bridges[] =>
  (settings.moreBridges ?? []).map((bridges) => withSecrets(bridges, env));
