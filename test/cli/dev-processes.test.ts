import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { startDev, startProcess, windrow, writeConfig } from '../support/processes.ts';
import { eventually, recordingServer, scratchFolder } from '../support/scratch.ts';

const T = 1_700_000_000_000;
const LOOP = 'for (;;);';
const FILL_HEAP = 'for (const all = []; ; ) all.push(new Array(100_000).fill(1.5));';
const FILL_BUFFERS = 'for (const all = []; ; ) all.push(new Uint8Array(1_000_000).fill(1));';

/** A config that counts readings by the second. `parts` are statements that run in the step, the result and the file. */
const counting = ({ step = '', result = '', top = '', to = '' }) => `
  import { existsSync, writeFileSync } from 'node:fs';
  import { pipeline, sensors, tumbling, webhook } from 'windrow';
  const once = (name) => !existsSync(__dirname + '/' + name) && !writeFileSync(__dirname + '/' + name, '');
  ${top}
  const counts = pipeline('counts')
    .from(sensors)
    .keyBy(({ urn }) => { ${step}; return urn; })
    .window(tumbling('1s'), { outOfOrder: 0 })
    .aggregate({ create: () => 0, add: (n) => n + 1, merge: (a, b) => a + b, result: (n) => { ${result}; return n; } });
  export default { pipelines: [counts.to(${to})] };`;

async function start(parts, ...flags: string[]) {
  const config = writeConfig(counting(parts));
  const dev = await startDev(scratchFolder(), '--config', config, ...flags);
  const closeAWindow = () => dev.call('/events/sensors', `a,1,${T}\na,1,${T + 1}\nb,1,${T + 3_600_000}`);
  const givesItsRow = () =>
    eventually(async () => expect((await dev.rows('counts'))[0]).toMatchObject({ key: 'a', value: 2 }));
  return { ...dev, config, closeAWindow, givesItsRow, marker: (name: string) => join(config, '..', name) };
}

describe('windrow dev outlives a function, says why it ended, and starts it again', { tags: 'slow' }, () => {
  it.each([
    [
      'aggregate exits, and fire fills its heap',
      { step: `if (once('x')) process.exit(3)`, result: `if (once('y')) ${FILL_HEAP}` },
      /A batch failed.*ended with status 3.*\n(.*\n)*.*Fire failed.*ran out of its 128 MB of memory/,
    ],
    ['fire fills buffers', { result: `if (once('x')) ${FILL_BUFFERS}` }, /Fire failed.*ran out of its 128 MB/],
  ])('when %s', async (_, parts, message) => {
    const dev = await start(parts, '--memory', '128');
    await dev.closeAWindow();
    await dev.givesItsRow();
    await dev.reaches('counts', { received: 3, counted: 3 });
    const { status, stderr } = await dev.end('SIGINT');
    expect(status).toBe(0);
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/GCs|FATAL/);
  });

  it('when fire passes its time limit, with the code that dev started with', async () => {
    const dev = await start({ result: `if (once('x')) ${LOOP}` }, '--timeout', '8');
    writeFileSync(dev.config, 'half an edit');
    await dev.closeAWindow();
    await dev.givesItsRow();
    expect(dev.output.stderr).toMatch(/Fire failed.*ran past its time limit of 8 s/);
  });

  it('when GET /open runs out of memory, and events are still taken', async () => {
    const dev = await start({ result: `if (n === 1) ${FILL_HEAP}` }, '--memory', '128');
    const future = Date.now() + 240_000;
    await dev.call('/events/sensors', `a,1,${future}`);
    await eventually(() => expect(dev.call('/open/counts')).rejects.toThrow(/502.*ran out of its 128 MB/));
    await dev.call('/events/sensors', `a,1,${future}`);
    await dev.reaches('counts', { counted: 2 });
    await eventually(async () => expect((await dev.call('/open/counts')).results).toMatchObject([{ value: 2 }]));
  });

  it('when a sink ends its process every time, and the other sink gets its rows', async () => {
    const hook = await recordingServer();
    const dev = await start({ to: `{ name: 'fatal', send: async () => process.exit(4) }, webhook('${hook.url}')` });
    await dev.closeAWindow();
    await eventually(() => expect(JSON.parse(hook.requests[0].body).rows).toMatchObject([{ key: 'a', value: 2 }]));
    expect(dev.output.stderr).toMatch(/A delivery failed.*ended with status 4/);
  });
});

describe('windrow dev', { tags: 'slow' }, () => {
  it('reports a stray rejection and a timer that throws, and goes on', async () => {
    const dev = await start({
      top: `setInterval(() => { throw new Error('from an interval'); }, 200);`,
      step: `Promise.reject(new Error('from a promise'))`,
      result: 'setTimeout(() => { throw null; })',
    });
    await dev.closeAWindow();
    await dev.givesItsRow();
    for (const reason of ['from an interval', 'from a promise', 'null']) {
      await eventually(() => expect(dev.output.stderr).toMatch(new RegExp(`Nothing caught an error.*${reason}`)));
    }
    expect(await dev.end('SIGINT')).toMatchObject({ status: 0, stderr: expect.not.stringContaining('failed') });
  });

  it.each(['SIGKILL', 'SIGINT'] as const)('leaves no child after %s, not even one in a loop', async (signal) => {
    const dev = await start({ result: `once('busy'); ${LOOP}` });
    await dev.closeAWindow();
    await eventually(() => expect(existsSync(dev.marker('busy'))).toBe(true));
    if (signal === 'SIGKILL') {
      // esbuild asks every second whether its parent is there, and must end though it is waiting for the answer.
      dev.child.kill('SIGSTOP');
      await setTimeout(1200);
    }
    // Every child holds dev's standard output or error, which `end` waits to see closed.
    expect(await dev.end(signal)).toMatchObject({ status: signal === 'SIGINT' ? 0 : null });
    expect([dev.child.stdout.readableEnded, dev.child.stderr.readableEnded]).toEqual([true, true]);
  });

  it('ends at Ctrl-C while the config is in a loop', async () => {
    const config = writeConfig(`console.log('loading'); ${LOOP}`);
    const dev = startProcess('cli/main.ts', ['dev', '--port', '0', '--data', scratchFolder(), '--config', config]);
    await eventually(() => expect(dev.output.stdout).toBe('loading\n'));
    expect(await dev.end('SIGINT')).toMatchObject({ status: 0 });
  });

  it.each([
    ['throws', `throw new Error('a slip');`, 2, /windrow\.config\.ts:\d+: a slip\n$/],
    [
      'exits',
      'process.exit(5);',
      1,
      /config\.ts:\d+: process\.exit .*\nLoading the pipelines failed: its process ended with status 5\.\n$/,
    ],
  ])('says so if the config %s as it loads', async (_, top, status, message) => {
    const args = ['dev', '--port', '0', '--data', scratchFolder(), '--config', writeConfig(counting({ top }))];
    expect(await windrow(args)).toMatchObject({ status, stderr: expect.stringMatching(message) });
  });
});
