import { GetSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { MINUTE } from '../engine/duration.ts';
import type { Tokens } from '../handlers/api.ts';
import { clientSettings } from '../runtime/aws.ts';
import { setting } from './wiring.ts';

/** How long a changed token takes to come into force. */
const CACHE_MILLIS = 5 * MINUTE;

export function tokensFromSecrets(): () => Promise<Tokens> {
  const client = new SecretsManagerClient(clientSettings());
  let cached: { tokens: Tokens; at: number } | undefined;

  async function read(variable: string): Promise<string> {
    const { SecretString } = await client.send(new GetSecretValueCommand({ SecretId: setting(variable) }));
    if (!SecretString) throw new Error(`The secret named by ${variable} is empty`);
    return SecretString;
  }

  return async () => {
    if (!cached || Date.now() - cached.at > CACHE_MILLIS) {
      const [ingest, reading] = await Promise.all([read('WINDROW_INGEST_SECRET'), read('WINDROW_READ_SECRET')]);
      cached = { tokens: { ingest, read: reading }, at: Date.now() };
    }
    return cached.tokens;
  };
}
