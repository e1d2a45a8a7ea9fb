import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { defineSource, from, pipeline } from 'windrow';
import { inputsOf } from '../../cli/files/inputs.ts';
import { Turns } from '../../cli/send/turns.ts';
import ridesAndFares from '../../examples/rides-and-fares.ts';
import { sourcesReadBy } from '../../functions/engine/builder/pipeline.ts';
import { jsonLines, startProcess, windrow, writeConfig } from '../support/processes.ts';
import { seeded } from '../support/random.ts';
import { eventually, scratchFolder } from '../support/scratch.ts';
import { startStack } from '../support/stack.ts';

const EXAMPLE = 'examples/rides-and-fares.ts';
const T = Date.UTC(2024, 2, 13, 10);

function fileOf(...lines: string[]) {
  const file = join(scratchFolder(), 'events.csv');
  writeFileSync(file, lines.join('\n'));
  return file;
}

describe('windrow run with several sources', () => {
  it('takes several files and standard input, with a flag for one source alone', async () => {
    const rides = [fileOf('2024-03-13 10:00:00.250,a,1'), fileOf('2024-03-13 10:01,b,2')];
    const args = [EXAMPLE, 'rides=', ...rides, 'fares=-', `fares=${fileOf('2024-03-13 11:02,b,9')}`];
    const zones = ['--timezone', 'fares=Europe/Madrid', '--timezone', 'UTC'];
    const { stdout } = await windrow(['run', ...args, ...zones], '2024-03-13 11:00,a,7\n'.repeat(2));
    const pair = `2024-03-13T10:00:00.250Z  a    left={time=${T + 250} ride=a km=1} right={time=${T} ride=a amount=7}`;
    expect(stdout.split('\n')).toEqual([
      'TIME                      KEY  VALUE',
      pair,
      pair,
      expect.stringMatching(/^2024-03-13T10:02:00.000Z {2}b .*amount=9/),
      '',
    ]);
  });

  it('gives the CSV columns for a right that only the last of many rows has', async () => {
    const rides = Array.from({ length: 6000 }, (_, n) => `${T + n},r${n},1`);
    const files = [`rides=${fileOf(...rides, `${T + 1e7},z,2`)}`, `fares=${fileOf(`${T + 1e7},z,-3`)}`];
    const { stdout, status } = await windrow(['run', EXAMPLE, ...files, '--csv']);
    const rows = parse(stdout, { columns: true });
    expect([status, rows.length]).toEqual([0, 6001]);
    expect(rows[0]).toMatchObject({ key: 'r0', 'left.km': '1', 'right.amount': '' });
    expect(rows[6000]).toMatchObject({ key: 'z', 'left.km': '2', 'right.amount': '-3' });
  });

  it('lets sources that have no time take turns on the clock', async () => {
    const file = writeConfig(
      `import { from, pipeline, source } from 'windrow';
       const [a, b] = ['a', 'b'].map((name) => source(name, { id: 'text' }));
       export default pipeline('p').from(a).keyBy((e) => e.id).join(from(b).keyBy((e) => e.id), { within: '1s' });`,
    );
    const ids = fileOf('id', ...Array.from({ length: 500 }, (_, n) => `k${n}`));
    const { stdout, stderr } = await windrow(['run', file, `a=${ids}`, `b=${ids}`, '--json']);
    expect(jsonLines(stdout)).toHaveLength(500);
    expect(stderr).toContain('take turns');
  });

  it('reads a file whose name looks like source=file', async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'sensors=a.csv'), `whole,1,${T}`);
    writeFileSync(join(folder, 'a.csv'), `part,1,${T}`);
    writeFileSync(join(folder, 'b.csv'), `named,1,${T}`);
    const args = [join(process.cwd(), 'bin/windrow.js'), 'run', 'sensor-average', 'sensors=a.csv', 'sensors=b.csv'];
    const stdout = execFileSync(process.execPath, [...args, '--json'], { cwd: folder, stdio: 'pipe' });
    expect(jsonLines(String(stdout)).map(({ key }) => key)).toEqual(['named', 'whole']);
  });

  it.each([
    ['ride=a fares=b', {}, 'Did you mean "rides"?'],
    ['rides=a b', {}, 'Say which source'],
    ['rides=- fares=-', {}, 'only once'],
    ['rides=a fares=b', { topic: ['fars=x'] }, '--topic: Unknown source "fars"'],
  ])('refuses %s %j', (args, flags, message) => {
    expect(() => inputsOf(sourcesReadBy([ridesAndFares]), args.split(' '), flags)).toThrow(
      expect.objectContaining({ name: 'DefinitionError', message: expect.stringContaining(message) }),
    );
  });

  it.each([
    ['rides=GOOD', 2, 'No file is given for fares'],
    ['rides=GOOD fares=f*.csv', 1, 'fares= f*.csv'],
    ['rides=GOOD fares=BAD', 1, 'Not one line was usable'],
    ['rides=GOOD fares=-', 0, 'The source fares had no events'],
  ])('answers %s with status %i', async (args, status, message) => {
    const files = args
      .split(' ')
      .map((arg) => arg.replace('GOOD', fileOf(`${T},a,1`)).replace('BAD', fileOf(`${T},a,x`)));
    expect(await windrow(['run', EXAMPLE, ...files])).toMatchObject({
      status,
      stderr: expect.stringContaining(message),
    });
  });
});

describe('windrow send with several sources', () => {
  it('sends history so that nothing is late, and results follows every row of it once', async () => {
    const stack = await startStack([ridesAndFares.with({ outOfOrder: '0s', idle: '2s' })], 2);
    const url = ['--url', stack.url];
    const follower = startProcess('cli/main.ts', ['results', 'rides-and-fares', '--follow', '--json', ...url]);
    // The fares pause for longer than idle, and each comes twice.
    const rides = Array.from({ length: 1500 }, (_, n) => `${T + n * 60_000},r${n},1`);
    const fares = rides.filter((_, n) => n < 100 || n >= 1300).flatMap((line) => [line, line]);
    const files = [`rides=${fileOf(...rides, `${T + 1e9},last,1`)}`, `fares=${fileOf(...fares, 'soon,r1,1')}`];
    const sent = await windrow(['send', ...files, '--rate', '300', ...url]);
    expect(sent.stderr).toContain('Sent 1501 events to rides, 601 events to fares.');

    const expected = jsonLines((await windrow(['run', EXAMPLE, ...files, '--json'])).stdout).slice(0, -1);
    expect(expected).toHaveLength(1800);
    await stack.reaches('rides-and-fares', { received: 2102 });
    expect(await stack.status('rides-and-fares')).toMatchObject({ late: 0, rejected: 1 });
    await eventually(() => expect(jsonLines(follower.output.stdout)).toEqual(expected), 30_000);

    const rejected = (...flags: string[]) => windrow(['rejected', 'rides-and-fares', '--text', ...flags, ...url]);
    expect(await rejected()).toMatchObject({ status: 2, stderr: expect.stringContaining('--source fares') });
    expect(await rejected('--source', 'rides')).toMatchObject({ status: 0, stdout: '' });
    expect((await rejected('--source', 'fares')).stdout).toContain('soon');
  });

  it('sends nothing if one source is unknown or unreadable, and says when it cannot merge by time', async () => {
    const own = defineSource({ name: 'own', parse: Number, time: (time) => time });
    const stack = await startStack([ridesAndFares, pipeline('p').from(own).union(from(own)).to()]);
    const send = (...args: string[]) => windrow(['send', ...args, '--url', stack.url]);
    const good = fileOf(`${T},a,1`);
    expect((await send(`rides=${good}`, `fars=${good}`)).stderr).toContain('Did you mean "fares"?');
    expect((await send(`rides=${good}`, `fares=${fileOf(`${T},a,x`)}`)).stderr).toMatch(/usable.* 0 events had/);
    expect((await send('rides', good, `fares=${good}`)).stderr).toContain('give every file as source=file');
    expect((await send(`rides=${good}`, good)).stderr).toContain('Say which source');
    expect((await send(`rides=${good}`, `own=${fileOf(`${T}`)}`)).stderr).toMatch(/own cannot be read.*take turns/);
    await stack.reaches('p', { received: 1 });
    expect(await stack.status('rides-and-fares')).toMatchObject({ received: 1 });
  });

  it("sends nothing ahead of a quiet source's next event, and keeps each source's order", () => {
    const random = seeded('order');
    const sources = ['a', 'b', 'c'].map((name) => ({ name }));
    const [order, sentAt] = [new Turns(), new Map()];
    for (let now = 0; now < 200_000; now += random.pick([10, 100, 900])) {
      const among = sources.filter((_, at) => at === 0 || random.chance(0.3));
      const events = Array.from({ length: 50 }, (_, n) => ({ n, source: random.pick(among) }));
      const requests = [...order.requestsFor(events, now)];
      const sent = requests.flatMap(([, request]) => request);
      expect(requests.length).toBeLessThanOrEqual(6);
      for (const source of among) {
        const own = events.filter((event) => event.source === source);
        expect(requests.flatMap(([to, request]) => (to === source ? request : []))).toEqual(own);
        const isQuiet = !(now - sentAt.get(source) < 1000);
        if (isQuiet) expect(sent.slice(0, sent.indexOf(own[0])).filter(({ n }) => n > own[0].n)).toEqual([]);
        sentAt.set(source, now);
      }
    }
  });
});
