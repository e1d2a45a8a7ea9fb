import { execFileSync } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pinned, scratch } from './tools.ts';
import { WORKLOADS } from './workloads.ts';

const PROJECT = 'test/bench/peers';

export function buildPeers() {
  const goals = ['compile', 'dependency:build-classpath', '-Dmdep.outputFile=target/classpath'];
  execFileSync('mvn', ['--batch-mode', '--quiet', ...goals], { cwd: PROJECT, encoding: 'utf8' });
}

/** Written a second at a time, since all of it would be too long for a string. */
function fileOf(name: string) {
  const file = join(scratch, name);
  if (existsSync(file)) return file;
  const { lines, rate, seconds } = WORKLOADS[name];
  const lineAt = lines();
  for (let second = 0; second < seconds; second++) {
    appendFileSync(file, Array.from({ length: rate }, (_, i) => `${lineAt(second * rate + i)}\n`).join(''));
  }
  return file;
}

/** A side runs a workload in a process of its own, and gives its CPU seconds and the digest of its rows. */
const side =
  (main: string, flags: string[] = []) =>
  (job: string) =>
  (name: string, { warmUps, measured, warmUpShare = 1 }) => {
    const classpath = `${PROJECT}/target/classes:${readFileSync(`${PROJECT}/target/classpath`, 'utf8')}`;
    const args = [job, fileOf(name), warmUps, measured, warmUpShare].map(String);
    return pinned(['java', '-Xms6g', '-Xmx6g', ...flags, '-cp', classpath, main, ...args]);
  };

/** Hazelcast asks for these, to run at its best. */
const JET_FLAGS = [
  '--add-modules=java.se',
  '--add-exports=java.base/jdk.internal.ref=ALL-UNNAMED',
  ...[
    'java.base/java.lang',
    'java.base/sun.nio.ch',
    'java.management/sun.management',
    'jdk.management/com.sun.management.internal',
  ].map((name) => `--add-opens=${name}=ALL-UNNAMED`),
];

export const flink = side('windrow.FlinkPeer');
export const jet = side('windrow.JetPeer', JET_FLAGS);
