import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BuildFailure, type BuildOptions, buildSync } from 'esbuild';
import { DefinitionError } from '../functions/engine/errors.ts';

/** The folder that holds this package's package.json. */
export const packageFolder = dirname(createRequire(import.meta.url).resolve('windrow/package.json'));

/** The path of one of this package's modules, whether it runs from source or from dist/. */
export function ownModule(name: string): string {
  const compiled = fileURLToPath(new URL(`../${name}.js`, import.meta.url));
  return existsSync(compiled) ? compiled : compiled.replace(/js$/, 'ts');
}

/** One file, by default CommonJS for Node. `windrow` means this package, even in a folder that has not installed it. */
export function bundle(
  options: Pick<BuildOptions, 'entryPoints' | 'stdin' | 'minify' | 'format' | 'platform' | 'banner'>,
): string {
  try {
    const { outputFiles } = buildSync({
      format: 'cjs',
      platform: 'node',
      ...options,
      bundle: true,
      write: false,
      target: 'node20',
      mainFields: ['module', 'main'],
      logLevel: 'silent',
      alias: { windrow: ownModule('functions/index') },
    });
    return outputFiles[0]?.text ?? '';
  } catch (error) {
    const [first] = (error as BuildFailure).errors ?? [];
    if (!first) throw error;
    throw new DefinitionError(
      `${first.location ? `${first.location.file}:${first.location.line}: ` : ''}${first.text}`,
    );
  }
}
