import { expect, it, onTestFinished, vi } from 'vitest';
import { count, pipeline, sensors, session, tumbling } from 'windrow';
import { History } from '../../dashboard/data/history.ts';
import { deploy, MINUTE, T0 } from '../support/deployment.ts';

/** A stack that counts in windows, which the dashboard's code reaches as it would from a browser. */
function start(window = tumbling('1m')) {
  const stack = deploy([
    pipeline('counts')
      .from(sensors)
      .keyBy(({ urn }) => urn)
      .window(window, { allowedLateness: '1h' })
      .aggregate(count()),
  ]);
  const paths: string[] = [];
  vi.stubGlobal('location', { pathname: '/' });
  vi.stubGlobal('sessionStorage', { getItem: () => 'token' });
  vi.stubGlobal('fetch', async (path: string) => {
    paths.push(path);
    return new Response((await stack.reply(path)).body);
  });
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => stack.now);
  onTestFinished(() => {
    clock.mockRestore();
    vi.unstubAllGlobals();
  });
  async function send(lines: string[]) {
    await stack.commit(lines);
    await stack.run(3 * MINUTE);
  }
  return { stack, paths, send, update: async (history: History) => history.update(await stack.status('counts')) };
}

const brief = ({ rows }: History) => rows.map(({ key, end, value }) => [key, (Date.parse(end) - T0) / MINUTE, value]);

it('reads nothing while the watermark stands, and then only the rows after it', async () => {
  const { stack, paths, send, update } = start();
  const history = new History('counts', {});
  await send([`a,1,${T0}`]);
  await update(history);
  await update(history);
  expect(paths).toHaveLength(1);
  await send([`a,1,${stack.now}`, `b,1,${stack.now}`]);
  await update(history);
  expect(paths.slice(1)).toEqual([expect.stringContaining('after=')]);
  expect(brief(history)).toEqual([
    ['a', 4, 1],
    ['b', 4, 1],
    ['a', 1, 1],
  ]);
});

it('replaces a row that a straggler has revised', async () => {
  const { send, update } = start();
  const history = new History('counts', { key: 'a' });
  await send([`a,1,${T0}`]);
  await update(history);
  await send([`a,1,${T0}`]);
  await update(history);
  await update(history);
  expect(brief(history)).toEqual([['a', 1, 2]]);
});

it('drops the sessions that a straggler has joined, and gains one that it has made', async () => {
  const { send, update } = start(session('1m'));
  const history = new History('counts', {});
  await send([`a,1,${T0 - 3 * MINUTE}`, `a,1,${T0 - 1.5 * MINUTE}`]);
  await update(history);
  expect(history.rows).toHaveLength(2);
  await send([`a,1,${T0 - 2.25 * MINUTE}`, `b,1,${T0 - 9 * MINUTE}`]);
  await update(history);
  await update(history);
  expect(brief(history)).toEqual([
    ['a', -0.5, 3],
    ['b', -8, 1],
  ]);
});

it('gives each row once when new ones come between two steps backwards', async () => {
  const { stack, send, update } = start();
  const keys = Array.from({ length: 70 }, (_, n) => `k${n + 10}`);
  const history = new History('counts', {}, () => true);
  await send(keys.map((key) => `${key},1,${T0}`));
  await update(history);
  expect(history.hasMore).toBe(true);
  await send([`new,1,${stack.now}`]);
  history.wantMore();
  await update(history);
  expect(brief(history)).toEqual([['new', 4, 1], ...keys.map((key) => [key, 1, 1])]);
  expect(history.hasMore).toBe(false);
});
