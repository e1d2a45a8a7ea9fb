// Runs the manual's examples. Those that need CDK are in infra-test/manual.test.ts.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import * as own from 'windrow';
import * as testing from 'windrow/testing';
import { run as runCommand } from '../../cli/commands/run.ts';
import { checkConfig } from '../../config/schema.ts';
import { blocksOf, evaluate, kindOf, MODULES, modulesOf } from '../support/manual.ts';
import { jsonLines, windrow } from '../support/processes.ts';
import { recordingServer, scratchFolder } from '../support/scratch.ts';
// The test that `windrow init` writes, to which the manual points.
import '../../templates/hot-rooms.test.ts';

const { count, createDeliverHandler, log, pipeline, sensorAverage, sensors, session } = own;
const { createHarness, sqsEvent } = testing;
const PACKAGES = { windrow: own, 'windrow/testing': testing };

const at = (time: string) => `2025-01-01T${time}.000Z`;
const notified = (temperature: number, time: string) =>
  JSON.stringify({
    subscriptionId: 's',
    data: [{ id: 'hall', type: 'Room', temperature: { type: 'Property', value: temperature, observedAt: at(time) } }],
  });

/** By a pipeline's name: the lines of each source's file, and its rows as end, key and value. */
const CASES: Record<string, { files: Record<string, string[]>; rows: unknown[][] }> = {
  fares: {
    files: { trips: ['pickup,zone,fare', '2025-01-01 08:00,Soho,10', '2025-01-01 23:30,Soho,40'] },
    rows: [['2025-01-02T05:00:00.000Z', 'Soho', { trips: 2, p95: 40 }]],
  },
  visits: {
    files: { clicks: [`${at('12:00:00')},u1,100`, `${at('12:20:00')},u1,300`, `${at('13:00:00')},u1,50`] },
    rows: [
      [at('12:50:00'), 'u1', { pages: 2, wait: 200 }],
      [at('13:30:00'), 'u1', { pages: 1, wait: 50 }],
    ],
  },
  'warm-freezers': {
    files: { readings: [`${at('12:00:00')},f1,-10`, `${at('12:15:00')},f1,-20`] },
    rows: [
      [at('12:10:00'), 'f1', { state: 'raised' }],
      [at('12:15:00'), 'f1', { state: 'cleared' }],
    ],
  },
  frost: {
    files: { sensors: [-1, 0, 2, 3].map((value, minute) => `a,${value},${at(`12:0${minute}:00`)}`) },
    rows: [[at('13:00:00'), 'a', 0.25]],
  },
  bursts: {
    files: { sensors: [`a,1,${at('12:00:00')}`, `a,2,${at('12:00:20')}`, `a,4,${at('12:05:00')}`] },
    // The second burst's timer is later than the last event.
    rows: [[at('12:00:50'), 'a', { sum: 3 }]],
  },
  unpaid: {
    files: { orders: [`${at('12:00:00')},o1,5`, `${at('12:01:00')},o2,7`], payments: [`${at('12:10:00')},o1`] },
    rows: [[at('12:16:00'), 'o2', { left: { at: Date.parse(at('12:01:00')), id: 'o2', euros: 7 } }]],
  },
  'room-temperature': {
    files: { orion: [notified(20, '12:00:10'), notified(22, '12:00:50')] },
    rows: [[at('12:01:00'), 'hall', 21]],
  },
};

/** `windrow run`, in this process. */
async function run(code: string, files: Record<string, string[]>, ...set: string[]) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'job.ts'), code);
  for (const [source, lines] of Object.entries(files)) writeFileSync(join(folder, source), lines.join('\n'));
  const inputs = Object.keys(files).map((source) => `${source}=${join(folder, source)}`);
  const [stdout, stderr] = [process.stdout, process.stderr].map((each) =>
    vi.spyOn(each, 'write').mockReturnValue(true),
  );
  const written = (spy) => spy.mock.calls.map(([text]) => text).join('');
  try {
    await runCommand(join(folder, 'job.ts'), inputs, { json: true, rate: 50, set });
    expect(process.exitCode ?? 0, written(stderr)).toBe(0);
    return jsonLines(written(stdout)).map(({ end, key, value }) => [end, key, value]);
  } finally {
    vi.restoreAllMocks();
  }
}

const now = Date.parse(at('12:00:00'));

it('every example in the manual is of a kind that is run', () => {
  expect(MODULES.filter((each) => !kindOf(each)).map(({ page, heading }) => `${page}: ${heading}`)).toEqual([]);
});

const examples = modulesOf('pipeline').map((each) => ({ ...each, name: evaluate(each.text, PACKAGES).default.name }));

describe('a pipeline in the manual gives its rows', () => {
  it('for each has a case here', () => {
    expect(examples.map(({ name }) => name).sort()).toEqual(Object.keys(CASES).sort());
  });

  it.each(examples)('$name in $page', async ({ name, text }) => {
    expect(await run(text, CASES[name].files)).toEqual(CASES[name].rows);
  });
});

describe('run, as docs/time.md has it', () => {
  const code = `import { count, pipeline, source, tumbling } from 'windrow';
    export default pipeline('counts').from(source('events', { at: 'time' })).window(tumbling('1m')).aggregate(count());`;
  const files = { events: ['at', at('12:00:00'), at('08:00:00')] };

  it('finds nothing late unless outOfOrder is set', async () => {
    const [morning, noon] = ['08:01:00', '12:01:00'].map((end) => [at(end), null, 1]);
    expect(await run(code, files)).toEqual([morning, noon]);
    expect(await run(code, files, 'outOfOrder=10s')).toEqual([noon]);
  });

  it('starts arrival at the epoch', async () => {
    expect(await run(code, files, 'time=arrival')).toEqual([['1970-01-01T00:01:00.000Z', null, 2]]);
  });
});

describe('a source in the manual', () => {
  it.each(modulesOf('source'))('gives the event that $page shows under $heading', async ({ text, after }) => {
    const [source] = Object.values(evaluate(text, PACKAGES));
    const [lines, event] = [after[0].text.trim().split('\n'), JSON.parse(after[1].text)];
    const harness = createHarness(pipeline('events').from(source).to(log()), { now: Date.parse(at('14:00:00')) });
    for (const line of lines) await harness.send({ text: line, topic: 'shop/home' });
    expect(harness.queued.map(({ value }) => value)).toEqual(lines.map(() => event));
  });
});

describe('docs/sinks.md', () => {
  const [builtIn, ofYourOwn, ...others] = modulesOf('sink').map(({ text }) => evaluate(text, PACKAGES));

  async function afterAReading(job, secrets = {}) {
    const harness = createHarness(job, { now, secrets });
    await harness.send(`kitchen,21.5,${now}`);
    await harness.advance('6m');
    const deliver = (messages) => createDeliverHandler(harness.dependencies)(sqsEvent(messages));
    return { ...harness, deliver };
  }

  it('has no example but those that are run here', () => expect(others).toEqual([]));

  it('queues a row for the exchange, and gives SNS the message that it quotes', async () => {
    const { deliveries, deliver, notices } = await afterAReading(builtIn.default);
    const bySink = Object.fromEntries(deliveries.map((message) => [JSON.parse(message.body).sink, message]));
    expect(Object.keys(bySink)).toEqual(['rabbitmq broker.example.com means', 'sns readings']);
    // The broker's address is not this test's to call.
    await deliver([bySink['sns readings']]);
    expect(notices).toMatchObject([{ topic: 'readings', message: 'kitchen averaged 21.5' }]);
    expect(readFileSync('docs/sinks.md', 'utf8')).toContain('`kitchen averaged 21.5`');
  });

  it.each([
    [204, 0],
    [410, 0],
    [500, 1],
  ])("has a sink of one's own, which after HTTP %i leaves %i deliveries to try again", async (status, left) => {
    const { url, requests } = await recordingServer(() => [status]);
    const { deliveries, deliver } = await afterAReading(sensorAverage.to(ofYourOwn.chat), { 'chat-url': url });
    expect((await deliver(deliveries)).batchItemFailures).toHaveLength(left);
    expect(requests).toMatchObject([{ body: 'kitchen: {"count":1,"mean":21.5,"min":21.5,"max":21.5}' }]);
  });

  it('shows a withdrawal as a sink gets it', async () => {
    const shown = JSON.parse(blocksOf('docs/sinks.md').find(({ language }) => language === 'json').text);
    const lone = pipeline('visits')
      .from(sensors)
      .keyBy(({ urn }) => urn)
      .window(session('1m'))
      .aggregate(count())
      .filter((events) => events === 1);
    const harness = createHarness(lone.to(log({ withdrawals: true })), { now });
    for (const value of [1, 2]) {
      await harness.send(`a,${value},${now}`);
      await harness.advance('2m');
    }
    const elided = expect.any(String);
    expect(harness.queued.at(-1)).toEqual({ ...shown, id: elided, start: elided, end: elided });
  });
});

describe('a test in the manual passes', () => {
  for (const { text } of modulesOf('test')) evaluate(text, { ...PACKAGES, vitest: { expect, it } });
});

it.each(blocksOf('docs/deploying.md').filter(({ language }) => language === 'js'))(
  'a config takes the lines under $heading',
  ({ text }) => {
    const fields = new Function(`return { ${text} }`)();
    expect(checkConfig({ pipelines: [sensorAverage], ...fields }, 'config')).toMatchObject(fields);
  },
);

it('the command in docs/input.md prints what follows it', async () => {
  const [table, command, output] = blocksOf('docs/input.md').filter(({ heading }) => heading === 'Sensor tables');
  const file = join(scratchFolder(), 'metrics.csv');
  writeFileSync(file, table.text);
  const [, ...args] = command.text.trim().split(' ');
  const ran = await windrow(args.map((arg) => (arg === 'metrics.csv' ? file : arg)));
  expect(ran).toMatchObject({ status: 0, stdout: output.text });
});
