import { expect, it } from 'vitest';
import { count, from, pipeline, sensors, session, source, tumbling } from 'windrow';
import { deploy, MINUTE, T0 } from '../support/deployment.ts';
import { largeValue } from '../support/large-rows.ts';
import { startDev } from '../support/processes.ts';
import { scratchFolder } from '../support/scratch.ts';
import { clientFor, TOKEN } from '../support/stack.ts';
import { runTroubles, serve, TROUBLES } from '../support/troubles.ts';
import { describeInBrowser, openBrowser } from './browser.ts';

const HOSTILE = ['<img src=x onerror=alert(1)>', '__proto__', 'a#b', '=1+1'];

describeInBrowser('the dashboard', () => {
  it('shows live data for all four jobs and the alarm, keeps keys text, and works by keyboard and on a phone', async () => {
    const dev = await startDev(scratchFolder(), '--demo');
    const { page, errors, shows, visit, look } = await openBrowser();

    await page.goto(dev.url);
    await page.keyboard.type(`${TOKEN}\n`);
    await shows('room-alarm', /raised now.*kitchen\/temp/s);
    await shows('sensor-average', /Closed at.*kitchen\/temp/s);
    await shows('top-addresses', /Closed at.*[A-Z9]{81}/s);
    await shows('user-report', /Closed at.*广东省/s);
    await shows('device-counts', /Closed at.*Motion/s);
    await shows('motion-lamp', /Lamp:00\d\s+sent/);
    await look('overview');

    await page.getByRole('navigation').getByRole('link', { name: 'sensor-average' }).press('Enter');
    await shows('Open window', /provisional.*kitchen\/temp/s);
    await dev.call(
      '/events/sensors',
      [...HOSTILE.map((key) => `${key},1,${Date.now()}`), '<script>bad</script>'].join('\n'),
    );
    for (const key of HOSTILE) await shows('Keys', key);
    await page.getByText('Rejected events').press('Enter');
    await shows('Rejected events', '<script>bad</script>');
    expect(await page.locator('main img, main script').count()).toBe(0);
    await look('sensor-average');
    await page.getByRole('link', { name: 'a#b', exact: true }).press('Enter');
    await shows('Rows', /^1 row of a#b/);

    for (const [name, region, text] of [
      ['top-addresses', 'Keys', /[A-Z9]{81}/],
      ['user-report', 'Keys', 'province: '],
      ['motion-lamp', 'Deliveries', /Lamp:00\d\s+sent/],
    ]) {
      await visit(dev.url, `pipeline=${name}`);
      await shows(region, text);
      await look(name);
    }
    expect(page.url()).not.toContain(TOKEN);
    expect(errors).toEqual([]);

    await dev.end('SIGKILL');
    await page.getByText('The stack is out of reach').waitFor();
  }, 240_000);

  it('shows alarms by key, sessions, the rows of joins, processes and later stages, and what was skipped', async () => {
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
      keyed('visits').window(session('10s')).aggregate(count()),
    ]);
    const url = await serve(stack);
    stack.now += 5000;
    const [hot] = HOSTILE;
    // The last of these is cleared and raised again in one millisecond.
    const readings = [`calm,9,${T0}`, `calm,1,${T0 + 1000}`, `${hot},9,${T0}`];
    await stack.commit([...readings, `${hot},1,${T0 + 2000}`, `${hot},8,${T0 + 2000}`]);
    await clientFor(url).call('/events/notes', `calm,<script>x</script>,${T0 + 500}\ncalm,no time,soon`);
    await stack.run(3 * MINUTE);
    const { page, errors, textOf, shows, cellsOf, csvOf, visit, look } = await openBrowser();
    await visit(url);
    expect(await textOf('alarms')).toContain('1 raised now');
    expect(await textOf('joined')).toContain('Sources: sensors, notes');
    expect(await textOf('picky')).toMatch(/skipped\s+2\b.*<b>one<\/b>.*Latest rows.*<img src/s);
    expect(await textOf('staged')).toMatch(/then tumbling 1m.*Closed at.*calm/s);
    expect(await textOf('silent')).toMatch(/Next due .*waiting for later events.*no row yet/s);
    expect(await page.locator('main img, main script, main b').count()).toBe(0);
    await look('moments');

    await visit(url, 'pipeline=alarms');
    const statesIn = async (name: string) => (await cellsOf(name)).map(([key, state]) => `${key} ${state}`);
    expect(await statesIn('Raised')).toEqual([`${hot} raised`]);
    expect(await statesIn('Changes')).toEqual([
      `${hot} raised`,
      `${hot} cleared`,
      'calm cleared',
      'calm raised',
      `${hot} raised`,
    ]);

    await visit(url, 'pipeline=joined');
    const pairs = (await cellsOf('Rows')).map((cells) => cells.includes('<script>x</script>'));
    expect(pairs).toEqual([false, false, false, true, true]);
    await page.getByText('Rejected events').click();
    await shows('Rejected events', /notes\s.*no time/);
    await look('join');

    const { now } = stack;
    await stack.commit([`calm,7,${now - 2000}`, `new,7,${now - 1000}`, `new,7,${now}`]);
    await visit(url, 'pipeline=visits');
    const sessionsIn = async (name: string, since: number) =>
      (await csvOf(name)).map(({ key, start, end, value }) => [
        key,
        Date.parse(start) - since,
        Date.parse(end) - since,
        Number(value),
      ]);
    expect(await sessionsIn('Keys', T0)).toEqual([
      [hot, 0, 12_000, 3],
      ['calm', 0, 11_000, 2],
    ]);
    await shows('Rows', /^2 sessions.*start\s+end/s);
    // Each open session has an end of its own.
    expect(await sessionsIn('Open window', now)).toEqual([
      ['new', -1000, 10_000, 2],
      ['calm', -2000, 8000, 1],
    ]);
    await look('sessions');

    // A process that is no alarm is read from the end of the range.
    await visit(url, `pipeline=picky&to=${T0 + 1000}`);
    expect((await csvOf('Keys')).map((row) => row[hot])).toEqual(['9', '9']);
    expect(errors).toEqual([]);
  });

  it('says what is wrong with a pipeline, and how to delete the state of a removed one', async () => {
    const { healthy: _, ...others } = TROUBLES;
    const stack = await runTroubles(Object.values(TROUBLES));
    stack.redeploy(Object.values(others));
    const { page, errors, textOf, visit, look } = await openBrowser();
    await visit(await serve(stack));
    expect(await textOf('stalled')).toMatch(/Stalled.*Mend/);
    expect(await textOf('owing')).toMatch(/rows are missing.*Mend/);
    expect(await textOf('crowded')).toMatch(/nearing fire's memory.*about \d MB/s);
    expect(await textOf('grouped')).toContain('4 key groups');
    expect(await textOf('grouped')).not.toMatch(/Mend|nearing/);
    expect(await page.getByRole('complementary').innerText()).toMatch(/dropState: \['healthy@\w{10}'\]/);
    await look('troubles');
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
    const { page, errors, textOf, visit, look } = await openBrowser();
    await visit(await serve(stack));
    expect(await textOf('oversized')).toMatch(/Closed at.*Too large.*windrow results/s);
    expect(await textOf('long')).toContain('word …');
    expect(await textOf('wide')).toContain('and 50,000 more fields');
    expect((await page.locator('main').innerText()).length).toBeLessThan(5000);
    await look('large');
    expect(errors).toEqual([]);
  });
});
