import { expect, it } from 'vitest';
import { count, first, last, max, mean, min, percentile, pipeline, sensors, stddev, sum, tumbling } from 'windrow';
import { deploy, MINUTE, T0 } from '../support/deployment.ts';
import { eventually } from '../support/scratch.ts';
import { TOKEN } from '../support/stack.ts';
import { serve } from '../support/troubles.ts';
import { describeInBrowser, openBrowser } from './browser.ts';

const keyed = (name: string) =>
  pipeline(name)
    .from(sensors)
    .keyBy(({ urn }) => urn);
const value = (reading) => reading.value;
const upTo = (length: number) => Array.from({ length }, (_, n) => n);
const iso = (time: number) => new Date(time).toISOString();

/** A stack that has been sent these lines, all of the past, and has closed their windows. */
async function after(pipelines, lines: string[], minutes: number) {
  const stack = deploy(pipelines);
  await stack.sleep(minutes * MINUTE);
  for (let at = 0; at < lines.length; at += 12_000) await stack.commit(lines.slice(at, at + 12_000));
  await stack.run(15 * MINUTE);
  return stack;
}

describeInBrowser('exploring the dashboard', () => {
  it('finds one of 500 keys by search and charts its whole day, at a known cost', async () => {
    const meter = (n: number) => `urn:ngsi-ld:Meter:north-campus:${String(n).padStart(3, '0')}:active-power`;
    // 7 and 500 have no common factor, so each key has a level of its own.
    const level = (n: number) => (n * 7) % 500;
    const reading = (n: number, window: number) =>
      level(n) + Math.round(90 * Math.sin(((287 - window) * (n + 300)) / 16_000));
    const linesOf = (window: number) =>
      upTo(500).map((n) => `${meter(n)},${reading(n, window)},${T0 + window * 5 * MINUTE}`);
    const power = keyed('power')
      .window(tumbling('5m'))
      .aggregate({ count: count(), mean: mean(value), max: max(value) });
    const stack = await after([power], upTo(288).flatMap(linesOf), 24 * 60 - 4);
    const url = await serve(stack);
    const { page, errors, region, shows, cellsOf, csvOf, visit, look } = await openBrowser();
    const chart = () => region('Chart').getByRole('img').getAttribute('aria-label');

    const opening = await stack.cost(() => visit(url));
    const largest = upTo(500)
      .sort((a, b) => level(b) - level(a))
      .map(meter);
    const keys = async () => (await cellsOf('Keys')).map(([key]) => key.trim());
    expect(await keys()).toEqual(largest.slice(0, 10));
    await look('fleet');
    await region('Keys').getByRole('button', { name: 'Next' }).focus();
    await page.keyboard.press('Enter');
    await page.keyboard.press('Enter');
    expect(await keys()).toEqual(largest.slice(20, 30));
    await shows('Keys', '21–30 of 500');

    const finding = await stack.cost(async () => {
      await page.getByRole('searchbox').fill('CAMPUS:317');
      await page.keyboard.press('Enter');
      await eventually(async () => expect(await chart()).toContain(`of ${meter(317)}, at 288 times`));
    });
    const day = upTo(288).map((window) => [meter(317), iso(T0 + (window + 1) * 5 * MINUTE), reading(317, window)]);
    const charted = async () => (await csvOf('Chart')).map((row) => [row.key, row.end, Number(row.mean)]);
    expect(await charted()).toEqual(day);
    await look('one-key');

    const nextPoll = () => page.waitForResponse(/status/);
    await nextPoll();
    const resting = await stack.cost(nextPoll);

    await page.getByLabel('Time range').selectOption('1h');
    await shows('Rows', /^12 rows/);
    await visit(url, new URL(page.url()).hash.slice(1));
    expect(await charted()).toEqual(day.slice(-12));
    await visit(url, `key=${meter(317)}&from=${iso(T0 + 60 * MINUTE)}&to=${iso(T0 + 120 * MINUTE)}`);
    expect(await charted()).toEqual(day.slice(12, 24));
    await look('between');
    const plot = await page.locator('.u-over').boundingBox();
    await page.mouse.move(plot.x + plot.width / 2, plot.y + 50);
    await page.mouse.down();
    await page.mouse.move(plot.x + plot.width - 1, plot.y + 50, { steps: 3 });
    await page.mouse.up();
    await shows('Rows', /^6 rows/);

    await visit(url);
    // Nothing is polled meanwhile, so that fire's reads are not counted as the page's.
    let resume = () => {};
    const paused = new Promise<void>((resolve) => (resume = resolve));
    await page.route(/status/, (route) => paused.then(() => route.continue()));
    const next = Math.floor((stack.now - T0) / (5 * MINUTE));
    await stack.commit(linesOf(next));
    await stack.run(15 * MINUTE);
    const closing = await stack.cost(async () => {
      resume();
      await eventually(async () =>
        expect(await csvOf('Chart')).toContainEqual(expect.objectContaining({ start: iso(T0 + next * 5 * MINUTE) })),
      );
    });

    // These are the figures in docs/api.md, with room for a poll that falls within a measurement.
    if (process.env.SHOW_READS) console.log({ opening, finding, resting, closing });
    expect(resting.readUnits).toBeLessThanOrEqual(6);
    expect(opening.readUnits).toBeLessThan(1400);
    expect(finding.readUnits).toBeLessThan(450);
    expect(closing.readUnits).toBeLessThan(60);
    expect(errors).toEqual([]);
  });

  it('counts every raised alarm however long ago it was raised, and draws their timeline', async () => {
    // Twelve are raised and stay so. Then another makes 300 changes.
    const stuck = upTo(12).map((n) => `freezer-${n},9,${T0 + n * MINUTE}`);
    const flapping = upTo(300).map((n) => `door,${n % 2 ? 1 : 9},${T0 + (20 + n) * MINUTE}`);
    const stack = await after(
      [keyed('alarms').alarm({ when: (each) => each.value > 5 })],
      [...stuck, ...flapping],
      320,
    );
    const { errors, shows, csvOf, visit, look } = await openBrowser();
    await visit(await serve(stack));
    await shows('Raised', /^12 raised now/);
    await shows('Changes', /^312 changes/);
    const spells = (await csvOf('Timeline')).map(({ key, raised, cleared }) => `${key} ${raised} ${cleared}`);
    expect(spells.sort()).toEqual(
      [
        ...upTo(12).map((n) => `freezer-${n} ${iso(T0 + n * MINUTE)} `),
        ...upTo(150).map((n) => `door ${iso(T0 + (20 + 2 * n) * MINUTE)} ${iso(T0 + (21 + 2 * n) * MINUTE)}`),
      ].sort(),
    );
    await look('alarms');

    await stack.commit([`freezer-3,1,${stack.now}`]);
    await stack.run(5 * MINUTE);
    await shows('Raised', /^11 raised now/);
    await shows('Changes', /^313 changes/);
    expect(errors).toEqual([]);
  });

  it('says when it has not read every key or alarm, and reads on when asked', async () => {
    const lines = upTo(12_000).map((n) => `k${String(n).padStart(5, '0')},${n},${T0}`);
    const pipelines = [
      keyed('many').window(tumbling('1m')).aggregate(sum(value)),
      keyed('alarms').alarm({ when: () => true }),
    ];
    const url = await serve(await after(pipelines, [`k1,0.5,${T0 - MINUTE}`, ...lines], 0));
    const { page, errors, region, shows, cautions, textOf, visit } = await openBrowser();
    await visit(url, 'pipeline=alarms');
    await shows('Raised', /^At least 10,060 raised now.*raised earlier may be missing/s);
    await page.getByRole('searchbox').fill('k1');
    await page.keyboard.press('Enter');
    await cautions('from the keys that have been read');
    await page.getByRole('link', { name: 'Look for exactly “k1”' }).click();
    await shows('Raised', /^1 raised now, of 1 picked key.*\bk1\s+raised/s);

    await visit(url, 'pipeline=many');
    await shows('Keys', /^10,060 keys.*There may be more keys, and larger ones/s);
    await region('Keys').getByRole('button', { name: 'Read further back' }).click();
    await shows('Keys', /^12,000 keys at .*, then 1 seen earlier.*k11999.*k11998/s);
    expect(await textOf('Keys')).not.toContain('Read further back');
    expect(errors).toEqual([]);
  });

  it('says what a link or a search asked for that it cannot show, and recovers from slips', async () => {
    // Only the last of 250 keys has a spread, and `quiet` stops after the first minute.
    const lines = [
      `quiet,1,${T0}`,
      ...upTo(250).map((n) => `k${n + 100},${n},${T0 + 30 * MINUTE}`),
      `k349,1,${T0 + 30 * MINUTE}`,
    ];
    const levels = keyed('levels')
      .window(tumbling('1m'))
      .aggregate({ mean: mean(value), spread: stddev(value), end: last(value) });
    const stack = await after([levels], lines, 30);
    await stack.commit([
      ...upTo(60).map((n) => `bad line ${n}`),
      `fresh,1,${stack.now}`,
      `k100,1,${stack.now + MINUTE}`,
    ]);
    const url = await serve(stack);
    const { page, errors, region, shows, cautions, csvOf } = await openBrowser();
    const follow = (fragment: string) => page.goto(`${url}/#${fragment}`);

    await follow('token=wrong');
    await page.getByText('That token was refused.').waitFor();
    await follow(`token=${TOKEN}&field=spread`);
    await shows('Keys', /^250 keys at .*, largest spread first, then 1 seen earlier.*?k349/s);
    expect(Object.keys((await csvOf('Keys'))[0]).join()).toBe('start,end,key,revision,mean,spread,value.end');
    await shows('Open window', /^2 open windows.*fresh.*k100/s);

    await follow(
      `kye=a&range=2d&field=gone&to=soon&${upTo(9)
        .map((n) => `key=k10${n}`)
        .join('&')}`,
    );
    await cautions(/“kye”.*to is ignored.*range is ignored.*first 8.*no numeric field “gone”/s);
    await follow(`from=${iso(T0 + MINUTE)}&to=${iso(T0)}`);
    await cautions('From is not before To');
    await follow('range=15m&key=quiet&key=typo');
    await cautions(/“quiet” was found in this range.*8:01 AM.*No row has the key “typo”/s);
    await page.getByRole('link', { name: 'Show its rows' }).click();
    await shows('Rows', /^1 row/);
    await follow('key=quiet&to=2027-01-15T10:00:30+02:00');
    await page.getByText('There is no row in this range.').first().waitFor();

    await follow('');
    await shows('Keys', /^250 keys/);
    for (const [search, panel, text] of [
      ['K200 ', 'Rows', /^1 row of k200/],
      ['fre', 'Open window', /^Open until.*fresh/s],
    ]) {
      await follow('');
      await shows('Open window', /^2 open windows/);
      await page.getByRole('searchbox').fill(search);
      await page.keyboard.press('Enter');
      await shows(panel, text);
    }
    await page.goBack();
    await eventually(async () => {
      const search = new URLSearchParams(new URL(page.url()).hash.slice(1)).get('search');
      expect(await page.getByRole('searchbox').inputValue()).toBe(search ?? '');
    });

    await page.getByText('Rejected events').click();
    await region('Rejected events').getByRole('button', { name: 'Read further back' }).waitFor();
    await page.evaluate("{ const more = document.querySelector('details .more button'); more.click(); more.click(); }");
    await shows('Rejected events', 'of 60');
    expect(errors).toEqual([expect.stringContaining('401')]);

    await page.route(/status/, (route) => route.fulfill({ status: 503, json: { error: 'Not now.' } }));
    await page.getByText('The stack answered 503. Not now.').waitFor();
    // The stack comes back without its data, and with a later watermark.
    const emptied = await serve(await after([levels], [`other,1,${T0 + 90 * MINUTE}`], 90));
    await page.route(/\/(status|results|open)/, async (route) =>
      route.fulfill({ response: await route.fetch({ url: route.request().url().replace(url, emptied) }) }),
    );
    await follow('');
    await shows('Keys', /^1 key at [^\n]*first\n/);
    await page.unrouteAll({ behavior: 'ignoreErrors' });
  });

  it('charts candles and any other field, draws bars from one zero, and keeps formulas out of a CSV', async () => {
    const candle = { open: first(value), high: max(value), low: min(value), close: last(value) };
    const price = (n: number) => 100 + Math.round(20 * Math.sin(n / 23) + 6 * Math.sin(n * 1.7));
    const formulas = ['=1+1', '@SUM(A1)', '+a b&key=c', '-2+3'];
    const lines = [
      ...upTo(240).map((n) => `ACME,${price(n)},${T0 + n * 15_000}`),
      ...formulas.map((key, n) => `${key},${-10 * (n + 1)},${T0 + 239 * 15_000}`),
    ];
    const trades = keyed('trades')
      .window(tumbling('1m'))
      .aggregate({ ...candle, '=p95': percentile(0.95, value) });
    const url = await serve(await after([trades], lines, 60));
    const { page, errors, region, shows, csvOf, visit, look } = await openBrowser();
    await visit(url, 'key=ACME');
    await shows('Chart', /^Candles/);
    await look('candles');

    const bars = await Promise.all((await region('Keys').locator('.bar').all()).map((bar) => bar.boundingBox()));
    for (const { x, width } of bars.slice(1)) expect(x + width).toBeCloseTo(bars[0].x, 0);
    const csv = await csvOf('Keys');
    expect(csv.map(({ key, close }) => [key, close])).toEqual([
      ['ACME', String(price(239))],
      ...formulas.map((key, n) => [`'${key}`, String(-10 * (n + 1))]),
    ]);
    expect(Object.keys(csv[0])).toContain("'=p95");

    await page.getByLabel('Field').selectOption('=p95');
    await shows('Chart', /^=p95 over time/);
    await page.getByLabel('Chart +a b&key=c').press('Space');
    await shows('Rows', /^61 rows of 2 keys/);
    await visit(url, 'pipeline=__proto__');
    await page.getByText('No pipeline is named __proto__.').waitFor();
    expect(errors).toEqual([]);
  });
});
