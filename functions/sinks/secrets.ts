import type { SinkContext } from '../engine/sink.ts';

export interface SecretReference {
  readonly secret: string;
}

export type SinkHeaders = Readonly<Record<string, string | SecretReference>>;

/** A header's value, read from Secrets Manager when it is needed, so that no bundle or template holds it. */
export const secret = (name: string): SecretReference => ({ secret: name });

export const secretsOf = (headers: SinkHeaders): string[] =>
  Object.values(headers).flatMap((value) => (typeof value === 'string' ? [] : value.secret));

export async function resolveHeaders(headers: SinkHeaders, context: SinkContext): Promise<Record<string, string>> {
  const resolved: Record<string, string> = {};
  for (const [name, value] of Object.entries(headers)) {
    resolved[name.toLowerCase()] = typeof value === 'string' ? value : await context.secret(value.secret);
  }
  return resolved;
}
