import { closest, distance } from 'fastest-levenshtein';

/** A pipeline, option or setting that cannot work. The message says what to change, so no stack trace is needed. */
export class DefinitionError extends Error {
  override readonly name = 'DefinitionError';
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Says that `given` is not one of `known`, and offers the nearest. */
export function unknownName(what: string, given: string, known: readonly string[]): string {
  if (known.length === 0) return `Unknown ${what} "${given}": there are none.`;
  const nearest = closest(given, known);
  const isNear = distance(given.toLowerCase(), nearest.toLowerCase()) <= Math.max(2, nearest.length / 3);
  return `Unknown ${what} "${given}".${isNear ? ` Did you mean "${nearest}"?` : ''} Choose from: ${known.join(', ')}.`;
}

/** Names go into URLs, table keys and file names as they are. */
export function checkName(what: string, name: string): string {
  if (typeof name === 'string' && /^[A-Za-z0-9][\w-]{0,63}$/.test(name)) return name;
  throw new DefinitionError(
    `"${name}" cannot name a ${what}: use up to 64 letters, digits, "-" and "_", starting with a letter or digit.`,
  );
}
