/** An import of `./x.js` finds `x.ts` only while there is no `x.js`, such as `tsc` writes beside it. */
import { statSync } from 'node:fs';
import type { Metafile } from 'esbuild';

/** The JavaScript file for a TypeScript one, and the other way round. A package's files have none. */
export function twinOf(path: string): string | undefined {
  const [, stem, letter] = /^(.*\.[cm]?)([jt])s$/.exec(path) ?? [];
  return stem === undefined || path.includes('node_modules') ? undefined : `${stem}${letter === 'j' ? 't' : 'j'}s`;
}

const savedAt = (path: string): number => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Number.NaN;

/** A process may build one file several times, as CDK does. */
const warned = new Set<string>();

/** Says which edits a build has left out. */
export function warnOfStaleTwins({ inputs }: Metafile): void {
  for (const path of Object.keys(inputs)) {
    const twin = path.endsWith('js') ? twinOf(path) : undefined;
    if (twin === undefined || twin in inputs) continue;
    const save = `${twin} ${savedAt(twin)}`;
    if (!(savedAt(twin) > savedAt(path)) || warned.has(save)) continue;
    warned.add(save);
    console.warn(`${path} is used, though ${twin} is newer. Delete ${path}, or compile it again.`);
  }
}
