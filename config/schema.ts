import { z } from 'zod';
import type { WindrowConfig } from '../functions/config.ts';
import { isPipeline, type Pipeline } from '../functions/engine/builder/pipeline.ts';
import { DefinitionError } from '../functions/engine/errors.ts';
import { byStateId } from '../functions/engine/identity.ts';
import { DAY, toMillis } from '../functions/engine/time/duration.ts';
import { BRIDGE_FIELDS, checkBridges } from './bridge-schema.ts';
import { fields } from './fields.ts';

const duration = z.union([z.string(), z.number()]).optional();
const LAMBDA_MEMORY = 'Lambda takes a whole number of MB, from 128 to 10240';
const megabytes = z.int(LAMBDA_MEMORY).min(128, LAMBDA_MEMORY).max(10_240, LAMBDA_MEMORY).optional();
const nameOrStateId = z
  .string()
  .regex(/^[\w-]+(@[0-9a-f]{10})?$/, "use a pipeline's name, or a state's id as windrow status prints it");
const bucketName = z.string().regex(/^[a-z\d][a-z\d.-]{1,61}[a-z\d]$/, "give the bucket's name, not its ARN or URL");

const Config = fields({
  pipelines: z.array(z.custom<Pipeline>(isPipeline, 'it is not a finished pipeline')).min(1),
  ...BRIDGE_FIELDS,
  moreBridges: z.array(fields(BRIDGE_FIELDS)).optional(),
  shards: z.int().min(1).max(200).optional(),
  stream: z
    .string()
    .regex(/^[\w.-]{1,128}$/, "give the stream's name, not its ARN")
    .optional(),
  streamRetention: duration,
  table: z
    .string()
    .regex(/^[\w.-]{3,255}$/, "give the table's name, not its ARN")
    .optional(),
  bucket: z.union([bucketName, z.array(bucketName)]).optional(),
  api: z.enum(['http', 'rest']).optional(),
  batchingWindow: duration,
  keepResults: duration,
  memory: fields({ aggregate: megabytes, fire: megabytes, deliver: megabytes, api: megabytes }).optional(),
  dropState: z.array(nameOrStateId).optional(),
  natGateway: z.boolean().optional(),
  alarmEmail: z.email().optional(),
});

/** Its refusals do not name the file. */
export function checkConfig(exported: unknown): WindrowConfig {
  if (exported === undefined) throw new DefinitionError('export default defineConfig({ pipelines: […] }).');
  const { data: config, error } = Config.safeParse(exported);
  if (!config) {
    throw new DefinitionError(
      error.issues.map(({ path, message }) => `${path.join('.') || 'config'}: ${message}`).join('; '),
    );
  }
  checkBridges(config);
  for (const [stateId, { name }] of byStateId(config.pipelines)) {
    if (config.dropState?.includes(stateId)) {
      throw new DefinitionError(
        `dropState names ${stateId}, the state of the deployed pipeline "${name}". Take it out of dropState, ` +
          'or remove the pipeline, or give the pipeline another version to start it afresh.',
      );
    }
  }
  const batching = toMillis(config.batchingWindow ?? 0, 'batchingWindow');
  if (batching % 1000 !== 0 || batching > 300_000)
    throw new DefinitionError('batchingWindow must be whole seconds, up to 5m.');
  toMillis(config.keepResults ?? 1, 'keepResults', 1);
  toMillis(config.streamRetention ?? DAY, 'streamRetention', DAY);
  return config;
}
