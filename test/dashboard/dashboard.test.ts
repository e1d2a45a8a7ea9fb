import { chromium } from 'playwright-core';
import { expect, it, onTestFinished } from 'vitest';
import { count, from, pipeline, sensors, source, tumbling } from 'windrow';
import { deploy, MINUTE, T0 } from '../support/deployment.ts';
import { largeValue } from '../support/large-rows.ts';
import { describeWithTool, findOnPath } from '../support/needs.ts';
import { startDev } from '../support/processes.ts';
import { eventually, scratchFolder } from '../support/scratch.ts';
import { clientFor, TOKEN } from '../support/stack.ts';
import { runTroubles, serve, TROUBLES } from '../support/troubles.ts';

const executablePath = findOnPath('chromium');
const HOSTILE = ['<img src=x onerror=alert(1)>', '__proto__', 'a#b', '=1+1'];

async function openBrowser() {
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1400, height: 900 } });
  const errors: string[] = [];
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  page.on('pageerror', (error) => errors.push(error.message));
  const textOf = (job: string) => page.getByRole('region', { name: job }).innerText();
  const shows = (job: string, text: RegExp | string) => eventually(async () => expect(await textOf(job)).toMatch(text));
  return { browser, page, errors, textOf, shows };
}

describeWithTool('the dashboard', { found: executablePath, install: 'sudo apt-get install chromium' }, () => {
  it('shows live data for all four jobs and the alarm, keeps keys text, and works by keyboard and on a phone', async () => {
    const dev = await startDev(scratchFolder(), '--demo');
    const { browser, page, errors, shows } = await openBrowser();

    await page.goto(dev.url);
    await page.keyboard.type(`${TOKEN}\n`);
    await shows('room-alarm', /Latest changes.*kitchen\/temp\s+cleared.*kitchen\/temp\s+raised/s);
    await shows('sensor-average', /Closed at.*kitchen\/temp.*provisional/s);
    await shows('top-addresses', /Closed at.*[A-Z9]{81}/s);
    await shows('user-report', /Closed at.*广东省/s);
    await shows('device-counts', /Closed at.*Motion/s);
    await shows('motion-lamp', /Lamp:00\d\s+sent/);
    if (process.env.SCREENSHOTS) {
      await page.waitForTimeout(20_000);
      await shows('room-alarm', '1 raised');
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/desktop.png` });
    }

    await dev.call(
      '/events/sensors',
      [...HOSTILE.map((key) => `${key},1,${Date.now()}`), '<script>bad</script>'].join('\n'),
    );
    for (const key of HOSTILE) await shows('sensor-average', key);
    await page.getByRole('region', { name: 'sensor-average' }).getByText('Latest rejected events').press('Enter');
    await shows('sensor-average', '<script>bad</script>');
    expect(await page.locator('main img, main script').count()).toBe(0);

    const phone = await browser.newPage({ viewport: { width: 390, height: 1500 }, colorScheme: 'dark' });
    await phone.goto(`${dev.url}/#token=${TOKEN}`);
    await phone.getByText('Live', { exact: true }).waitFor();
    expect(phone.url()).not.toContain(TOKEN);
    expect(await phone.evaluate('document.documentElement.scrollWidth')).toBe(390);
    if (process.env.SCREENSHOTS) await phone.screenshot({ path: `${process.env.SCREENSHOTS}/phone.png` });
    expect(errors).toEqual([]);

    await dev.end('SIGKILL');
    await page.getByText('The stack is out of reach').waitFor();
  }, 240_000);

  it('shows alarms by key, the rows of joins, processes and later stages, and what was skipped', async () => {
    const keyed = (name: string) =>
      pipeline(name)
        .from(sensors)
        .keyBy(({ urn }) => urn);
    const notes = from(source('notes', { urn: 'text', text: 'text', time: 'time' })).keyBy(({ urn }) => urn);
    const stack = deploy([
      keyed('alarms').alarm({ when: ({ value }) => value > 5 }),
      keyed('joined').join(notes, { within: '5s', keep: 'left' }),
      keyed('picky').process({
        onValue(_, { value }, { emit }) {
          if (value === 1) throw new Error('<b>one</b>');
          emit({ [HOSTILE[0]]: value });
        },
      }),
      keyed('staged').window(tumbling('10s')).aggregate(count()).window(tumbling('1m')).aggregate(count()),
      keyed('silent').silence('1h'),
    ]);
    const url = await serve(stack);
    stack.now += 5000;
    const [hot] = HOSTILE;
    // The last of these is cleared and raised again in one millisecond.
    const readings = [`calm,9,${T0}`, `calm,1,${T0 + 1000}`, `${hot},9,${T0}`];
    await stack.commit([...readings, `${hot},1,${T0 + 2000}`, `${hot},8,${T0 + 2000}`]);
    await clientFor(url).call('/events/notes', `calm,<script>x</script>,${T0 + 500}\ncalm,no time,soon`);
    await stack.run(3 * MINUTE);
    const { page, errors, textOf, shows } = await openBrowser();
    await page.goto(`${url}/#token=${TOKEN}`);
    await page.getByText('Live', { exact: true }).waitFor();

    const cellsOf = async (name: string, at: number) => {
      const lines = page.getByRole('region', { name }).locator('tbody').nth(at).locator('tr');
      return Promise.all((await lines.all()).map((line) => line.locator('td').allInnerTexts()));
    };
    const statesIn = async (at: number) => (await cellsOf('alarms', at)).map(([key, state]) => `${key} ${state}`);
    expect(await textOf('alarms')).toContain('1 raised\n');
    expect(await statesIn(0)).toEqual([`${hot} raised`]);
    expect(await statesIn(1)).toEqual([
      `${hot} raised`,
      `${hot} cleared`,
      'calm cleared',
      'calm raised',
      `${hot} raised`,
    ]);
    const rights = (await cellsOf('joined', 0)).map(([, value]) => value.split('\n')[1]);
    const right = `right urn=calm text=<script>x</script> time=${T0 + 500}`;
    expect(rights).toEqual([undefined, undefined, undefined, right, right]);
    expect(await textOf('joined')).toContain('Sources: sensors, notes');
    await page.getByRole('region', { name: 'joined' }).getByText('Latest rejected events').click();
    await shows('joined', /notes: .*no time/);
    expect(await textOf('picky')).toMatch(/skipped\s+2\b.*<b>one<\/b>.*Latest rows.*<img src/s);
    expect(await textOf('staged')).toMatch(/then tumbling 1m.*Closed at.*calm/s);
    expect(await textOf('silent')).toMatch(/Next due .*waiting for later events.*no row yet/s);
    expect(await page.locator('main img, main script, main b').count()).toBe(0);
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/moments.png`, fullPage: true });

    await page.setViewportSize({ width: 390, height: 800 });
    const overflows = '[...document.querySelectorAll("section")].filter((s) => s.scrollWidth > s.clientWidth).length';
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/moments-phone.png`, fullPage: true });
    await eventually(async () => expect(await page.evaluate(overflows)).toBe(0), 15_000);
    expect(errors).toEqual([]);
  });

  it('says what is wrong with a pipeline, and how to delete the state of a removed one', async () => {
    const { healthy: _, ...others } = TROUBLES;
    const stack = await runTroubles(Object.values(TROUBLES));
    stack.redeploy(Object.values(others));
    const { page, errors, textOf } = await openBrowser();
    await page.goto(`${await serve(stack)}/#token=${TOKEN}`);
    await page.getByText('Live', { exact: true }).waitFor();
    expect(await textOf('stalled')).toMatch(/Stalled.*Mend/);
    expect(await textOf('owing')).toMatch(/rows are missing.*Mend/);
    expect(await textOf('crowded')).toMatch(/nearing fire's memory.*about \d MB/s);
    expect(await textOf('grouped')).toContain('4 key groups');
    expect(await textOf('grouped')).not.toMatch(/Mend|nearing/);
    expect(await page.getByRole('complementary').innerText()).toMatch(/dropState: \['healthy@\w{10}'\]/);
    if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/troubles.png` });
    expect(errors).toEqual([]);
  });

  it('shows the start of a large value, and says where to get one that is too large for a reply', async () => {
    const values = {
      oversized: largeValue,
      long: 'word '.repeat(200_000),
      wide: Object.fromEntries(Array.from({ length: 50_012 }, (_, n) => [`f${n}`, n])),
    };
    const stack = deploy(
      Object.entries(values).map(([name, value]) =>
        pipeline(name)
          .from(sensors)
          .window(tumbling('1m'))
          .aggregate(count())
          .map(() => value),
      ),
    );
    await stack.commit([`a,1,${T0}`]);
    await stack.run(3 * MINUTE);
    await stack.commit([`a,1,${stack.now}`]);
    await stack.run();
    const { page, errors, textOf } = await openBrowser();
    await page.goto(`${await serve(stack)}/#token=${TOKEN}`);
    await page.getByText('Live', { exact: true }).waitFor();
    expect(await textOf('oversized')).toMatch(/Closed at.*Too large.*windrow results.*provisional.*Too large/s);
    expect(await textOf('long')).toContain('word …');
    expect(await textOf('wide')).toContain('and 50000 more fields');
    expect((await page.locator('main').innerText()).length).toBeLessThan(5000);
    expect(errors).toEqual([]);
  });
});
