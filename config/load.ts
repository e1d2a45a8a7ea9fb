import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { WindrowConfig } from '../functions/config.ts';
import { exportedPipelines, type Pipeline } from '../functions/engine/builder/pipeline.ts';
import { DefinitionError } from '../functions/engine/errors.ts';
import { type Bundling, bundle } from './bundling.ts';
import { type Compiled, evaluate } from './compiled.ts';
import { placeOfField } from './places.ts';
import { checkConfig } from './schema.ts';

/** By name, since a user's file is bundled with a copy of the class. */
const isRefusal = (error: unknown): error is Error => (error as Error | undefined)?.name === 'DefinitionError';

export function entryOf(file: string): Bundling {
  if (!existsSync(file)) throw new DefinitionError(`${file}: there is no such file.`);
  return { entryPoints: [resolve(file)], sourcemap: 'inline' };
}

export const compile = (file: string): Compiled => ({ file, code: bundle(entryOf(file)) });

/** The default export of a config file, checked. */
export function configOf(compiled: Compiled): WindrowConfig {
  const exported = evaluate(compiled).default;
  try {
    return checkConfig(exported);
  } catch (error) {
    if (!isRefusal(error)) throw error;
    throw new DefinitionError(`${placeOfField(error.message, compiled.file)}: ${error.message}`);
  }
}

export const loadConfig = (file: string): WindrowConfig => configOf(compile(file));

/** The pipelines that a TypeScript or JavaScript file exports. */
export function pipelinesIn(compiled: Compiled): Pipeline[] {
  const exports = evaluate(compiled);
  // A config's count too.
  const pipelines = exportedPipelines({
    ...exports,
    configured: (exports.default as Partial<WindrowConfig>)?.pipelines,
  });
  if (pipelines.length > 0) return pipelines;
  throw new DefinitionError(
    `${compiled.file} exports no finished pipeline: end one with aggregate(), reduce() or to(), and export it.`,
  );
}
