import { cpSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { bundle, ownModule, packageFolder } from '../config/bundling.ts';

/** The bundled CommonJS libraries ask for `require`, and zeromq looks for its module in `../build`. */
const PRELUDE =
  "import { createRequire as requireFrom } from 'node:module';" +
  "const require = requireFrom(import.meta.url), __dirname = import.meta.dirname + '/lib';";

/** Fills `folder` with all that the bridge image holds: one bundle, and zeromq's native module for Linux. */
export function writeImageContext(folder: string): void {
  const code = bundle({
    entryPoints: [ownModule('bridges/main')],
    format: 'esm',
    minify: true,
    banner: { js: PRELUDE },
  });
  writeFileSync(join(folder, 'bridge.mjs'), code);
  cpSync(join(packageFolder, 'bridges/Dockerfile'), join(folder, 'Dockerfile'));
  const zeromq = join(dirname(createRequire(import.meta.url).resolve('zeromq')), '..');
  for (const part of ['build/manifest.json', 'build/linux'])
    cpSync(join(zeromq, part), join(folder, part), { recursive: true });
}
