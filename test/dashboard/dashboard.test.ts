import { chromium } from 'playwright-core';
import { expect, it, onTestFinished } from 'vitest';
import { describeWithTool, findOnPath } from '../support/needs.ts';
import { startDev } from '../support/processes.ts';
import { eventually, scratchFolder } from '../support/scratch.ts';
import { TOKEN } from '../support/stack.ts';

const executablePath = findOnPath('chromium');
const HOSTILE = ['<img src=x onerror=alert(1)>', '__proto__', 'a#b', '=1+1'];

describeWithTool('the dashboard', { found: executablePath, install: 'sudo apt-get install chromium' }, () => {
  it('shows live data for all four jobs, keeps keys text, and works by keyboard and on a phone', async () => {
    const dev = await startDev(scratchFolder(), '--demo');
    const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 1400, height: 900 } });
    const errors: string[] = [];
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    page.on('pageerror', (error) => errors.push(error.message));
    const shows = (job: string, text: RegExp | string) =>
      eventually(async () => expect(await page.getByRole('region', { name: job }).innerText()).toMatch(text));

    await page.goto(dev.url);
    await page.keyboard.type(`${TOKEN}\n`);
    await shows('sensor-average', /Closed at.*kitchen\/temp.*provisional/s);
    await shows('top-addresses', /Closed at.*[A-Z9]{81}/s);
    await shows('user-report', /Closed at.*广东省/s);
    await shows('device-counts', /Closed at.*Motion/s);
    await shows('motion-lamp', /Lamp:00\d\s+sent/);
    if (process.env.SCREENSHOTS) {
      await page.waitForTimeout(30_000);
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/desktop.png` });
    }

    await dev.call(
      '/events/sensors',
      [...HOSTILE.map((key) => `${key},1,${Date.now()}`), '<script>bad</script>'].join('\n'),
    );
    for (const key of HOSTILE) await shows('sensor-average', key);
    await page.getByText('Latest rejected events').first().press('Enter');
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
});
