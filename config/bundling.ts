import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BuildFailure, type BuildOptions, buildSync, type Message } from 'esbuild';
import { DefinitionError } from '../functions/engine/errors.ts';
import { warnOfStaleTwins } from './twins.ts';

/** The folder that holds this package's package.json. */
export const packageFolder = dirname(createRequire(import.meta.url).resolve('windrow/package.json'));

/** The path of one of this package's modules, whether it runs from source or from dist/. */
export function ownModule(name: string): string {
  const compiled = fileURLToPath(new URL(`../${name}.js`, import.meta.url));
  return existsSync(compiled) ? compiled : compiled.replace(/js$/, 'ts');
}

export type Bundling = Pick<
  BuildOptions,
  'entryPoints' | 'stdin' | 'minify' | 'format' | 'platform' | 'banner' | 'sourcemap'
>;

/** One file, by default CommonJS for Node. `windrow` means this package, even in a folder that has not installed it. */
export const settingsFor = (options: Bundling): BuildOptions & { write: false; metafile: true } => ({
  format: 'cjs',
  platform: 'node',
  ...options,
  bundle: true,
  write: false,
  metafile: true,
  target: 'node20',
  mainFields: ['module', 'main'],
  logLevel: 'silent',
  sourcesContent: false,
  alias: { windrow: ownModule('functions/index') },
});

export const failureOf = ({ location, text }: Message): DefinitionError =>
  new DefinitionError(`${location ? `${location.file}:${location.line}: ` : ''}${text}`);

export function bundle(options: Bundling): string {
  try {
    const { outputFiles, metafile } = buildSync(settingsFor(options));
    warnOfStaleTwins(metafile);
    return outputFiles[0]?.text ?? '';
  } catch (error) {
    const [first] = (error as BuildFailure).errors ?? [];
    throw first ? failureOf(first) : error;
  }
}
