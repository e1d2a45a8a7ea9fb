import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { type BuildFailure, type BuildOptions, buildSync } from 'esbuild';
import { DefinitionError } from '../functions/engine/errors.ts';

/** The path of one of this package's modules, whether it runs from source or from dist/. */
export function ownModule(name: string): string {
  const compiled = fileURLToPath(new URL(`../${name}.js`, import.meta.url));
  return existsSync(compiled) ? compiled : compiled.replace(/js$/, 'ts');
}

/** One CommonJS file for Node. `windrow` means this package, even in a folder that has not installed it. */
export function bundle(options: Pick<BuildOptions, 'entryPoints' | 'stdin' | 'minify'>): string {
  try {
    const { outputFiles } = buildSync({
      ...options,
      bundle: true,
      write: false,
      platform: 'node',
      format: 'cjs',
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
