import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type BuildFailure, build, type Message, type Plugin } from 'esbuild';
import { failureOf, settingsFor } from './bundling.ts';
import type { Compiled } from './compiled.ts';
import { entryOf } from './load.ts';
import { twinOf, warnOfStaleTwins } from './twins.ts';

const POLL_MILLIS = 250;
/** A missing package may turn up in too many places to watch, so the build is simply tried again. */
const RETRY_MILLIS = 3000;

/** By path, what each file or folder was like before a build read it. */
type Stamps = Map<string, string>;

interface Attempt {
  readonly built: Compiled | Error;
  readonly stamps: Stamps;
  readonly retryAt: number;
}

function stampOf(path: string): string {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats ? `${stats.ino} ${stats.size} ${stats.ctimeMs}` : 'gone';
  } catch {
    return 'unreadable';
  }
}

/** Stamps each file just before it is read, so that a save during the build is seen, even if the build fails. */
const stamping = (stamps: Stamps): Plugin => ({
  name: 'stamps',
  setup: ({ onLoad }) =>
    onLoad({ filter: /./, namespace: 'file' }, ({ path }) => {
      for (const each of [path, twinOf(path) ?? path]) stamps.set(each, stampOf(each));
      return undefined;
    }),
});

const missingIn = ({ text }: Message): string | undefined => /^Could not resolve "(.*)"/.exec(text)?.[1];

/** Where an error may be mended: in its file, or by a new one where an import was looked for. */
function pathsBehind(error: Message): string[] {
  if (!error.location) return [];
  const file = resolve(error.location.file);
  const missing = missingIn(error);
  if (!missing?.startsWith('.')) return [file];
  const sought = resolve(dirname(file), missing);
  return [file, sought, dirname(sought)];
}

async function attempt(file: string, known: Iterable<string>): Promise<Attempt> {
  const before: Stamps = new Map([file, ...known].map((path) => [path, stampOf(path)]));
  const stamps: Stamps = new Map([[file, before.get(file) as string]]);
  try {
    const settings = { ...settingsFor(entryOf(file)), plugins: [stamping(stamps)] };
    const { outputFiles, metafile } = await build(settings);
    warnOfStaleTwins(metafile);
    return { built: { file, code: outputFiles[0]?.text ?? '' }, stamps, retryAt: Infinity };
  } catch (error) {
    const { errors = [] } = error as BuildFailure;
    // A path that only the failure has named may have changed already. With no stamp, it is built once more.
    for (const path of errors.flatMap(pathsBehind)) if (!stamps.has(path)) stamps.set(path, before.get(path) ?? '');
    const lacksPackage = errors.some((each) => missingIn(each)?.startsWith('.') === false);
    const built = errors[0] ? failureOf(errors[0]) : (error as Error);
    return { built, stamps, retryAt: lacksPackage ? Date.now() + RETRY_MILLIS : Infinity };
  }
}

/**
 * Compiles a file now, and again when anything that it imports may have changed. It polls, and so sees a save by rename,
 * and one on a mounted volume. esbuild's own watching would keep its process alive after a `kill -9` of this one.
 * Gives the way to stop.
 */
export function watchFile(file: string, onBuild: (built: Compiled | Error) => void): () => void {
  let isStopped = false;
  async function follow(): Promise<void> {
    let known: string[] = [];
    while (!isStopped) {
      const { built, stamps, retryAt } = await attempt(file, known);
      if (!isStopped) onBuild(built);
      known = [...stamps.keys()];
      do await sleep(POLL_MILLIS, undefined, { ref: false });
      while (!isStopped && Date.now() < retryAt && known.every((path) => stampOf(path) === stamps.get(path)));
    }
  }
  void follow();
  return () => {
    isStopped = true;
  };
}
