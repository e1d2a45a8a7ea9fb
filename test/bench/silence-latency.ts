import { fail, ok } from 'node:assert';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { close, listen } from '../../cli/local/servers.ts';
import { withDev } from './dev.ts';
import { median, scratch } from './tools.ts';

const [SILENCE, OUT_OF_ORDER, SAMPLES] = [3000, 1000, 10];

/** In the last, it is `idle` that the row must wait for. */
const CASES = {
  othersCarryOn: { idle: 3000, hasOthers: true },
  allSilent: { idle: 3000, hasOthers: false },
  allSilentLongIdle: { idle: 6000, hasOthers: false },
};

function configFor(url: string, idle: number) {
  const file = join(scratch, 'silence.config.ts');
  writeFileSync(
    file,
    `import { pipeline, sensors, webhook } from 'windrow';
const silent = pipeline('silent').from(sensors).keyBy(({ urn }) => urn)
  .silence(${SILENCE}, { outOfOrder: ${OUT_OF_ORDER}, idle: ${idle} });
export default { pipelines: [silent.to(webhook('${url}'))] };`,
  );
  return file;
}

/** One device after another sends one reading. Gives how long after the earliest moment a webhook hears of each. */
async function delaysOf(shards: number, { idle, hasOthers }) {
  const heardAt = new Map<string, number>();
  const hook = createServer(async (request, response) => {
    const { rows } = JSON.parse(Buffer.concat(await request.toArray()).toString());
    for (const { key } of rows) if (!heardAt.has(key)) heardAt.set(key, Date.now());
    response.writeHead(204).end();
  });
  const flags = ['--config', configFor(await listen(hook), idle), '--shards', String(shards)];
  const delays = await withDev(flags, async (client) => {
    const all: number[] = [];
    for (let sample = 0; sample < SAMPLES; sample++) {
      // So that the samples fall at all points of a wake-up's whole second.
      await setTimeout((sample * 1000) / SAMPLES);
      const [key, time] = [`device${sample}`, Date.now()];
      const earliest = time + Math.max(SILENCE + OUT_OF_ORDER, hasOthers ? 0 : idle);
      await client.call('/events/sensors', `${key},1,${time}`);
      for (; !heardAt.has(key); await setTimeout(50)) {
        if (Date.now() > earliest + 90_000)
          fail(`${key} was not reported: ${JSON.stringify(await client.call('/status'))}`);
        if (hasOthers) await client.call('/events/sensors', `other,1,${Date.now()}`);
      }
      ok(heardAt.get(key) >= earliest, 'a silence was reported too soon');
      all.push(heardAt.get(key) - earliest);
    }
    return all;
  }).finally(() => close(hook));
  return { p50: median(delays), max: Math.max(...delays) };
}

export async function silenceLatencies() {
  const figures = { oneShard: {}, fourShards: {} };
  for (const [name, setting] of Object.entries(CASES)) {
    figures.oneShard[name] = await delaysOf(1, setting);
    figures.fourShards[name] = await delaysOf(4, setting);
  }
  return figures;
}
