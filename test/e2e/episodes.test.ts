import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { alarmEpisodes, nabFiles, nabReadings, rowsOfEpisodes, silenceEpisodes } from '../oracles/nab.ts';
import { describeWithData, describeWithTool } from '../support/needs.ts';
import { jsonLines, startDevOf, startProcess, writeConfig } from '../support/processes.ts';
import { rabbitMqTool, startRabbitMq } from '../support/rabbitmq.ts';
import { eventually, recordingServer, scratchFolder } from '../support/scratch.ts';

const BUILT = 'bin/windrow.js';
const [MINUTE, HOUR] = [60_000, 3_600_000];
const NAMES = ['overheated', 'jammed', 'silent'];

/**
 * The machine's clock once steps back by 55 minutes, which `outOfOrder` must cover. `idle` must cover the outage: a kill
 * can leave one shard without its part of a batch, and a batch of this history spans days.
 */
const configFor = (url: string) =>
  writeConfig(`import { pipeline, sensors, webhook } from 'windrow';
const options = { outOfOrder: '1h', idle: '10m' };
const devices = (name, pattern) =>
  pipeline(name).from(sensors).filter(({ urn }) => pattern.test(urn)).keyBy(({ urn }) => urn);
export default {
  pipelines: [
    devices('overheated', /^machine/).alarm({ when: ({ value }) => value > 100, for: '25m' }, options),
    devices('jammed', /^speed/).alarm({ when: ({ value }) => value < 50, for: '10m' }, options),
    devices('silent', /_/).silence('1h', options),
  ].map((each) => each.to(webhook(${JSON.stringify(url)}))),
};`);

function history() {
  const all = nabFiles().flatMap(nabReadings);
  const of = (pattern: RegExp) => all.filter(({ urn }) => pattern.test(urn));
  // The machine's readings are all before the roads', and keep their step back.
  const readings = [...of(/^machine/), ...of(/^(?!machine)/).sort((a, b) => a.time - b.time)];
  const end = readings.at(-1).time;
  const episodes = {
    overheated: alarmEpisodes(of(/^machine/), (value) => value > 100, 25 * MINUTE, end),
    jammed: alarmEpisodes(of(/^speed/), (value) => value < 50, 10 * MINUTE, end),
    silent: silenceEpisodes(all, HOUR, end),
  };
  return { readings, end, episodes, rowsOf: (name: string) => rowsOfEpisodes(name, episodes[name]) };
}

describeWithData('alarm and silence on real sensors', () => {
  let nab: ReturnType<typeof history>;
  beforeAll(() => {
    nab = history();
  });

  it('have episodes to find, of which a few never end', () => {
    const counts = NAMES.map((name) => [nab.episodes[name].length, nab.rowsOf(name).length]);
    expect(counts).toEqual([
      [33, 66],
      [10, 19],
      [491, 980],
    ]);
  });

  it.each(NAMES)('give a raised and a cleared row for each episode of %s, in a run', async (name) => {
    const args = ['run', name, ...nabFiles(), '--json', '--config', configFor('http://127.0.0.1:1')];
    const { stdout, stderr, status } = await startProcess(BUILT, args).ended;
    expect(stderr).toContain('duplicate 0, late 0, rejected 0');
    expect(status).toBe(0);
    expect(jsonLines(stdout)).toEqual(nab.rowsOf(name));
  });

  describeWithTool('through RabbitMQ, on four shards', rabbitMqTool, () => {
    it('give the same rows across a kill -9, and a webhook gets each under one id', async () => {
      const broker = await startRabbitMq();
      onTestFinished(() => broker.stop());
      const lines = nab.readings.map(({ urn, value, time }) => `${urn},${value},${time}`);
      // No pipeline keeps these. They bring every shard's watermark to the last reading, where a run ends.
      lines.push(...Array.from({ length: 64 }, () => `clock,0,${nab.end + HOUR + 1}`));
      const publish = (from: number, to?: number) =>
        broker.publish('readings', lines.slice(from, to), (index) => String(from + index));

      const rowsIn = (requests) => requests.flatMap(({ body }) => JSON.parse(body).rows);
      const unanswered = [];
      let isAnswering = true;
      const hook = await recordingServer((request) => (isAnswering ? [204] : void unanswered.push(request)));
      const [folder, config] = [scratchFolder(), configFor(hook.url)];
      const flags = ['--config', config, '--shards', '4', '--amqp', broker.url, '--queue', 'readings', '--passive'];

      await publish(0, 12_000);
      const first = await startDevOf(BUILT, folder, ...flags);
      await eventually(() => expect(hook.requests).not.toEqual([]));
      isAnswering = false;
      // The kill falls while readings flow, and with rows sent whose answer is still to come.
      await publish(12_000, 26_000);
      await eventually(() => expect(unanswered).not.toEqual([]));
      await publish(26_000, 37_000);
      await first.end('SIGKILL');
      const expected = NAMES.flatMap(nab.rowsOf);
      expect(new Set(rowsIn(hook.requests).map(({ id }) => id)).size).toBeLessThan(expected.length);

      isAnswering = true;
      await publish(37_000);
      const dev = await startDevOf(BUILT, folder, ...flags);
      for (const name of NAMES) {
        await dev.closes(name, nab.end);
        await eventually(async () => expect(await dev.rows(name)).toEqual(nab.rowsOf(name)), 20_000);
        const { counted, filtered, ...status } = await dev.status(name);
        expect(counted + filtered).toBe(lines.length);
        expect(status).toMatchObject({ late: 0, rejected: 0, skipped: 0, problems: [] });
      }
      expect((await dev.call('/status')).shards).toHaveLength(4);

      const textOf = ({ pipeline, key, start, end, revision, value }) =>
        JSON.stringify([pipeline, key, start, end, revision, value]);
      const answered = () => rowsIn(hook.requests.filter((request) => !unanswered.includes(request)));
      await eventually(() => expect(new Set(answered().map(textOf))).toEqual(new Set(expected.map(textOf))));
      const sent = rowsIn(hook.requests);
      expect(sent.length).toBeGreaterThan(expected.length);
      expect(new Set(sent.map(({ id }) => id)).size).toBe(expected.length);
      expect(new Set(sent.map((row) => row.id + textOf(row))).size).toBe(expected.length);
    }, 240_000);
  });
});
