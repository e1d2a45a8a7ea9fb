import type { Notice } from '../functions/engine/sink.ts';
import type { SinkDependencies } from '../functions/handlers/deliver/sink-context.ts';

/** What sinks have sent to AWS, in order. */
export interface Received {
  /** Each record of a Kinesis sink, with its data as text. */
  readonly records: readonly { readonly stream: string; readonly partitionKey: string; readonly text: string }[];
  /** Each message of an SNS sink. */
  readonly notices: readonly (Notice & { readonly topic: string })[];
}

export type SinkServices = Pick<SinkDependencies, 'openStream' | 'readSecret' | 'publishNotices'>;

/** Kinesis, SNS and Secrets Manager in memory, as sinks use them. The first two take all that they are sent. */
export function sinkServices(secrets: Readonly<Record<string, string>>): [SinkServices, Received] {
  const records: Received['records'][number][] = [];
  const notices: Received['notices'][number][] = [];
  const services: SinkServices = {
    openStream: (stream) => ({
      put: async (entries) =>
        entries.map(({ partitionKey, data }) => {
          records.push({ stream, partitionKey, text: Buffer.from(data).toString() });
          return { shard: 'shardId-000000000000' };
        }),
    }),
    async publishNotices(topic, given) {
      notices.push(...given.map((notice) => ({ topic, ...notice })));
      return given.map(() => undefined);
    },
    async readSecret(name) {
      if (Object.hasOwn(secrets, name)) return secrets[name] as string;
      throw new Error(`the harness has no secret "${name}": add it to createHarness's option secrets`);
    },
  };
  return [services, { records, notices }];
}
