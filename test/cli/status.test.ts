import { expect, it } from 'vitest';
import { from, pipeline, sensors, source } from 'windrow';
import { deploy, MINUTE, T0 } from '../support/deployment.ts';
import { windrow } from '../support/processes.ts';
import { runTroubles, serve, TROUBLES } from '../support/troubles.ts';

async function printed(stack) {
  const { stdout, stderr } = await windrow(['status', '--url', await serve(stack)]);
  expect(stderr).toBe('');
  return stdout;
}

it('status says what is wrong with each pipeline, and with no other, and what to do', async () => {
  const parts = (await printed(await runTroubles(Object.values(TROUBLES)))).split(/\n(?=\S)/);
  const saying = (words: RegExp) => parts.filter((part) => words.test(part)).map((part) => part.split(' ')[0]);
  expect(saying(/Stalled.*Mend/)).toEqual(['stalled']);
  expect(saying(/rows are missing.*Mend/)).toEqual(['owing']);
  expect(saying(/nearing fire's memory.*groups.*memory\.fire/)).toEqual(['crowded']);
  expect(saying(/4 key groups/)).toEqual(['grouped']);
  expect(saying(/1 key group, with about [3-8] MB/)).toEqual(['crowded']);
  expect(saying(/dropState/)).toEqual([]);
});

it('the dropState line that status prints deletes the state of removed pipelines', async () => {
  const { healthy, grouped, owing } = TROUBLES;
  const stack = await runTroubles([healthy, grouped, owing]);
  stack.redeploy([healthy]);
  const [line] = /dropState: .*/.exec(await printed(stack));
  expect(line).toMatch(/grouped@.*owing@/);
  stack.redeploy([healthy], new Function(`return { ${line} }`)());
  await stack.run(5 * MINUTE);
  expect(await printed(stack)).not.toContain('dropState');
});

it('status gives the sources of a process, what it has skipped and when its timer is due', async () => {
  const stack = deploy([
    pipeline('picky')
      .from(sensors)
      .union(from(source('spare', { value: 'number', time: 'time' })))
      .process({
        onValue(_, { value }, { time, wakeAt }) {
          if (value === 0) throw new Error('no zeros');
          wakeAt(time + 60 * MINUTE);
          return true;
        },
        onTimer: () => undefined,
      }),
  ]);
  await stack.commit([`a,0,${T0}`, `a,1,${T0}`]);
  await stack.run(2 * MINUTE);
  const text = await printed(stack);
  expect(text).toMatch(/rejected 0, skipped 1\n {2}Sources: sensors, spare\n.*no zeros/s);
  expect(text).toContain(`next due at ${new Date(T0 + 60 * MINUTE).toISOString()}: waiting for`);
});
