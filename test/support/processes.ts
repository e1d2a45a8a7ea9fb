import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { builtFrom, sourceFolders } from './built.ts';
import { eventually, scratchFolder } from './scratch.ts';
import { clientFor, TOKEN } from './stack.ts';

/** The project's own entry points run as they ship. Through tsx, each process and each child of it takes a second more. */
function nodeArgsFor(entry: string) {
  if (!entry.endsWith('.ts')) return [entry];
  return sourceFolders.includes(entry.split('/')[0]) ? [builtFrom(entry)] : ['--import', 'tsx', entry];
}

/** Starts Node on a file, such as `cli/main.ts`. It is killed when the test ends. */
export function startProcess(entry: string, args: string[] = [], env = {}) {
  const child = spawn(process.execPath, [...nodeArgsFor(entry), ...args], {
    env: { ...process.env, WINDROW_TOKEN: TOKEN, ...env },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const ended = once(child, 'close').then(([status]) => ({ status, ...output }));
  const end = (signal: NodeJS.Signals) => {
    child.kill(signal);
    return ended;
  };
  onTestFinished(async () => void (await end('SIGKILL')));
  return { child, output, ended, end };
}

export function windrow(args: string[], input: string | Uint8Array = '') {
  const { child, ended } = startProcess('cli/main.ts', args);
  child.stdin.on('error', () => {}).end(input);
  return ended;
}

export const startDev = (folder: string, ...args: string[]) => startDevOf('cli/main.ts', folder, ...args);

/** `windrow dev`, once it is ready, of the release whose command is the file `entry`. */
export async function startDevOf(entry: string, folder: string, ...args: string[]) {
  const dev = startProcess(entry, ['dev', '--port', '0', '--data', folder, ...args]);
  await eventually(() => expect(dev.output.stdout, dev.output.stderr).toMatch(/^ready http:\/\/127\.0\.0\.1:\d+\n/m));
  return { ...dev, ...clientFor(/^ready (\S+)/m.exec(dev.output.stdout)[1]) };
}

/** Writes a config file in a scratch folder of its own, and gives its path. */
export function writeConfig(text: string) {
  const file = join(scratchFolder(), 'windrow.config.ts');
  writeFileSync(file, text);
  return file;
}

export const jsonLines = (text: string) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
