import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { pipeline, sensors, session, sliding } from 'windrow';
import { createHarness } from 'windrow/testing';
import { describeWithTool, findOnPath } from '../support/needs.ts';
import { seeded } from '../support/random.ts';
import { scratchFolder } from '../support/scratch.ts';

const T = 1_700_000_000_000;
const CASES = 240;

const run = (command: string, ...args: string[]) =>
  promisify(execFile)(command, args, { cwd: 'test/flink', maxBuffer: 1e8 });

function caseFor(seed: number) {
  const random = seeded(`flink ${seed}`);
  const isSession = seed % 4 === 3;
  const [size, slide] = [
    [1000, 1000],
    [1600, 700],
    random.pick([
      [3000, 500],
      [2000, 1500],
    ]),
    [0, 0],
  ][seed % 4];
  const outOfOrder = random.pick([0, 400, 1500]);
  let now = T;
  const events = Array.from({ length: 60 }, () => {
    now += random.pick([0, 100, 100, 300, 1500]);
    // Stragglers near a session that Flink has cleaned up differ on purpose, so a session's come in time or far too late.
    const delay = isSession
      ? random.pick([0, 0, Math.max(0, outOfOrder - 100), 1e6])
      : random.pick([0, 0, 100, 700, 2000, 6000]);
    return `${random.pick(['a', 'b', 'c'])},${random.int(1, 999)},${now - delay - (isSession ? 0 : random.pick([0, 0, 1]))}`;
  });
  const offset = isSession ? 0 : random.pick([0, 200, -300]);
  // With no lateness, Flink forgets a session that the watermark has just reached, which an event at its end would join.
  return {
    size,
    slide,
    offset,
    gap: isSession ? 800 : 0,
    outOfOrder,
    lateness: random.pick(isSession ? [1000, 4000] : [0, 1000, 4000]),
    events,
  };
}

/** The last firing of each window, without sessions that a later one has taken in. */
function flinkAnswer(lines: string[][], isSession: boolean) {
  const rows = new Map<string, { key: string; start: number; end: number; text: string }>();
  for (const [, , key, start, end, count, sum] of lines.filter(([, kind]) => kind === 'row')) {
    const window = `${key} ${start} ${end}`;
    for (const [name, old] of isSession ? rows : [])
      if (old.key === key && old.start >= +start && old.end <= +end) rows.delete(name);
    rows.set(window, { key, start: +start, end: +end, text: `${window} ${count} ${sum}` });
  }
  return {
    rows: [...rows.values()].map(({ text }) => text).sort(),
    late: lines.filter(([, kind]) => kind === 'late').map((words) => words[2]),
  };
}

async function windrowAnswer({ size, slide, offset, gap, outOfOrder, lateness, events }) {
  const job = pipeline('job')
    .from(sensors)
    .keyBy((reading) => reading.urn)
    .map(({ value }) => [1, value])
    .window(gap ? session(gap) : sliding(size, slide, { offset }), { outOfOrder, allowedLateness: lateness })
    .reduce((a, b) => [a[0] + b[0], a[1] + b[1]]);
  const harness = createHarness(job, { now: T + 1e6 });
  for (let at = 0; at < events.length; at += 7) await harness.send(...events.slice(at, at + 7));
  await harness.advance('1m');
  const rows = (await harness.rows()).map(({ key, start, end, value }) =>
    [key, Date.parse(start), Date.parse(end), ...value].join(' '),
  );
  return { rows: rows.sort(), late: (await harness.listed('late')).map(({ text }) => text).sort() };
}

describeWithTool(
  'real Flink',
  { found: findOnPath('mvn') && findOnPath('javac'), install: 'sudo apt-get install maven default-jdk-headless' },
  () => {
    it(`gives the same rows and late events in ${CASES} generated cases`, async () => {
      const cases = Array.from({ length: CASES }, (_, seed) => caseFor(seed));
      const file = join(scratchFolder(), 'cases.txt');
      writeFileSync(file, cases.map((each) => Object.values(each).flat().join(' ')).join('\n'));
      await run(
        'mvn',
        '--batch-mode',
        '--quiet',
        'compile',
        'dependency:build-classpath',
        '-Dmdep.outputFile=target/classpath',
      );
      const classpath = `target/classes${delimiter}${readFileSync('test/flink/target/classpath', 'utf8')}`;
      const { stdout } = await run('java', '-XX:TieredStopAtLevel=1', '-cp', classpath, 'windrow.Oracle', file);
      const lines = stdout.split('\n').map((line) => line.split(' '));
      expect(lines.filter(([, kind]) => kind === 'late').length).toBeGreaterThan(CASES);
      for (const [number, each] of cases.entries()) {
        const { rows, late } = flinkAnswer(
          lines.filter(([first]) => first === String(number)),
          each.gap > 0,
        );
        expect(rows.length).toBeGreaterThan(0);
        expect(await windrowAnswer(each), `case ${number}`).toEqual({ rows, late: late.sort() });
      }
    }, 600_000);
  },
);
