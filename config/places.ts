/** Finds where in a user's own files something happened. */
import { existsSync, readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { relative, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Compiled } from './compiled.ts';

const MAP = '//# sourceMappingURL=data:application/json;base64,';
const OWN_CODE = fileURLToPath(new URL('../functions/', import.meta.url));
/** A slip may be found deep within a library. */
const FRAMES = 100;

/** `file:line` of the innermost call in a stack trace that is the user's own, and not a library's. */
export function placeIn(stack: unknown, { file, code }: Compiled): string | undefined {
  const at = code.lastIndexOf(MAP);
  if (at < 0 || typeof stack !== 'string') return undefined;
  const map = new SourceMap(JSON.parse(Buffer.from(code.slice(at + MAP.length), 'base64').toString()));
  for (const frame of stack.split(`${resolve(file)}:`).slice(1)) {
    const [, line, column] = /^(\d+):(\d+)/.exec(frame) ?? [];
    if (!line) continue;
    const entry = map.findEntry(Number(line) - 1, Number(column) - 1);
    if (!('originalSource' in entry)) continue;
    const path = fileURLToPath(new URL(entry.originalSource, pathToFileURL(`${process.cwd()}/`)));
    if (!path.startsWith(OWN_CODE) && !relative('', path).includes('node_modules'))
      return `${path === resolve(file) ? file : relative('', path)}:${entry.originalLine + 1}`;
  }
  return undefined;
}

export function withLongStacks<T>(action: () => T): T {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = FRAMES;
  try {
    return action();
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** The place for a refusal of a config, which no stack trace leads to. It has a line if just one sets the field. */
export function placeOfField(reason: string, file: string): string {
  const field =
    /field "(\w+)"/.exec(reason)?.[1] ??
    /^[\w.]+/
      .exec(reason)?.[0]
      .match(/[a-z]\w*/gi)
      ?.at(-1);
  const sets = new RegExp(`\\b${field}['"]?\\s*:`);
  const lines = (existsSync(file) ? readFileSync(file, 'utf8') : '').split('\n');
  const [line, ...others] = lines.flatMap((text, at) => (sets.test(text) ? at + 1 : []));
  return field && line && others.length === 0 ? `${file}:${line}` : file;
}
