import { z } from 'zod';
import {
  MQTT_COPIES,
  type MqttOptions,
  RABBITMQ_COPIES,
  type RabbitMqOptions,
  type ZmqOptions,
} from '../functions/bridge-options.ts';
import { checkOptions, DefinitionError } from '../functions/engine/errors.ts';

export interface Bridges {
  readonly zmq?: ZmqOptions | undefined;
  readonly rabbitmq?: RabbitMqOptions | undefined;
  readonly mqtt?: MqttOptions | undefined;
}

type Variables<Options> = { readonly [Name in keyof Options]-?: readonly [variable: string, z.ZodType<Options[Name]>] };
type Environment = Readonly<Record<string, string | undefined>>;

const json = z.string().transform((text, context): unknown => {
  try {
    return JSON.parse(text);
  } catch {
    context.addIssue('expected JSON');
    return z.NEVER;
  }
});
const text = z.string().optional();
const flag = z.stringbool().optional();
const prefetch = z.coerce.number().int().min(1).max(65_535).optional();
const list = z.string().transform((given) => given.split(',').map((each) => each.trim()));
/** An empty variable is an empty list, which a PULL socket may be given, and not a list of one empty prefix. */
const prefixes = list.transform((items) => (items.join() === '' ? [] : items));
const source = ['WINDROW_SOURCE', text] as const;

const VARIABLES: { readonly [Kind in keyof Bridges]-?: Variables<NonNullable<Bridges[Kind]>> } = {
  zmq: {
    source,
    endpoints: ['WINDROW_ZMQ_ENDPOINTS', list],
    topics: ['WINDROW_ZMQ_TOPICS', prefixes.optional()],
    bufferBytes: ['WINDROW_ZMQ_BUFFER_BYTES', z.coerce.number().int().min(1).optional()],
    pull: ['WINDROW_ZMQ_PULL', flag],
    bind: ['WINDROW_ZMQ_BIND', flag],
  },
  rabbitmq: {
    source,
    url: ['WINDROW_AMQP_URL', z.string()],
    password: ['WINDROW_AMQP_PASSWORD', text],
    queue: ['WINDROW_AMQP_QUEUE', z.string('set it to the name of a queue').min(1)],
    passive: ['WINDROW_AMQP_PASSIVE', flag],
    queueArguments: ['WINDROW_AMQP_ARGUMENTS', json.pipe(z.record(z.string(), z.unknown())).optional()],
    prefetch: ['WINDROW_AMQP_PREFETCH', prefetch],
    ca: ['WINDROW_AMQP_CA', text],
    exchange: ['WINDROW_AMQP_EXCHANGE', text],
    routingKeys: ['WINDROW_AMQP_ROUTING_KEYS', list.optional()],
    copies: ['WINDROW_AMQP_COPIES', z.enum(RABBITMQ_COPIES).optional()],
  },
  mqtt: {
    source,
    url: ['WINDROW_MQTT_URL', z.string()],
    topics: ['WINDROW_MQTT_TOPICS', z.string('set it to a topic filter, such as sensors/#').pipe(list)],
    password: ['WINDROW_MQTT_PASSWORD', text],
    clientId: ['WINDROW_MQTT_CLIENT_ID', z.string().min(1).optional()],
    prefetch: ['WINDROW_MQTT_PREFETCH', prefetch],
    copies: ['WINDROW_MQTT_COPIES', z.enum(MQTT_COPIES).optional()],
    ca: ['WINDROW_MQTT_CA', text],
    cert: ['WINDROW_MQTT_CERT', text],
    key: ['WINDROW_MQTT_KEY', text],
  },
};

/** The variable that says which bridge a process is. */
const CHOSEN_BY = { zmq: 'WINDROW_ZMQ_ENDPOINTS', rabbitmq: 'WINDROW_AMQP_URL', mqtt: 'WINDROW_MQTT_URL' } as const;

const PROCESS = {
  stream: ['WINDROW_STREAM', z.string("set it to the Kinesis stream's name")],
  healthPort: ['WINDROW_HEALTH_PORT', z.coerce.number().int().min(0).max(65_535).default(8080)],
} as const;

function read<Options>(variables: Variables<Options>, env: Environment): Options {
  const entries: [string, readonly [string, z.ZodType]][] = Object.entries(variables);
  const { data, error } = z.object(Object.fromEntries(entries.map(([, each]) => each))).safeParse(env);
  if (!data) throw new DefinitionError(z.prettifyError(error));
  return Object.fromEntries(entries.map(([option, [variable]]) => [option, data[variable]])) as Options;
}

/** What the variables of a bridge's process say. One of the bridges is set. */
export function readEnvironment(env: Environment): { stream: string; healthPort: number; bridges: Bridges } {
  const own = read<{ stream: string; healthPort: number }>(PROCESS, env);
  const [kind, another] = (Object.keys(CHOSEN_BY) as (keyof Bridges)[]).filter((each) => env[CHOSEN_BY[each]]);
  if (!kind || another) throw new DefinitionError(`Set one of ${Object.values(CHOSEN_BY).join(', ')}.`);
  return { ...own, bridges: { [kind]: read<unknown>(VARIABLES[kind], env) } };
}

/** The variables that give a bridge these options. Any others among them are left out. */
export function environmentOf(kind: keyof Bridges, options: object): Record<string, string> {
  const variables: Record<string, string> = {};
  for (const [option, [variable]] of Object.entries(VARIABLES[kind])) {
    const value: unknown = Object(options)[option];
    if (value === undefined) continue;
    const split = Array.isArray(value) ? value.find((each) => each.includes(',')) : undefined;
    if (split !== undefined) throw new DefinitionError(`${option}: "${split}" cannot hold a comma.`);
    variables[variable] = typeof value === 'object' && !Array.isArray(value) ? JSON.stringify(value) : String(value);
  }
  return variables;
}

/** Refuses any of `given` that is neither an option of the bridge nor among `others`. */
export function checkOptionNames(kind: keyof Bridges, given: object, others: readonly string[]): void {
  checkOptions('option', given, [...Object.keys(VARIABLES[kind]), ...others]);
}
