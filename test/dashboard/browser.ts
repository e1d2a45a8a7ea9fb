import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { describeWithTool, findOnPath } from '../support/needs.ts';
import { eventually } from '../support/scratch.ts';
import { TOKEN } from '../support/stack.ts';

const executablePath = findOnPath('chromium');
const DESKTOP = { width: 1400, height: 900 };
const PHONE = { width: 390, height: 800 };

export const describeInBrowser = (name: string, tests: () => void) =>
  describeWithTool(name, { found: executablePath, install: 'sudo apt-get install chromium' }, tests);

export async function openBrowser() {
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: DESKTOP, locale: 'en-US', timezoneId: 'UTC' });
  const errors: string[] = [];
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  page.on('pageerror', (error) => errors.push(error.message));
  // The console gives only a failed request's status, and its body has the cause.
  page.on('response', async (response) => {
    if (response.status() >= 500) errors.push(`${response.url()}: ${await response.text().catch(() => '')}`);
  });
  const region = (name: string) => page.getByRole('region', { name, exact: true });
  const textOf = (name: string) => region(name).innerText();

  async function photograph(name: string) {
    if (!process.env.SCREENSHOTS) return;
    for (const colorScheme of ['dark', 'light'] as const) {
      await page.emulateMedia({ colorScheme });
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${colorScheme}.png`, fullPage: true });
    }
  }

  return {
    page,
    errors,
    region,
    textOf,
    shows: (name: string, text: RegExp | string) => eventually(async () => expect(await textOf(name)).toMatch(text)),
    cautions: (text: RegExp | string) =>
      eventually(async () => expect(await page.locator('.cautions').innerText()).toMatch(text)),
    async cellsOf(name: string) {
      const lines = await region(name).locator('tbody tr').all();
      return Promise.all(lines.map((line) => line.locator('td').allInnerTexts()));
    },
    /** Loads a link afresh, and waits until all of its page is drawn. */
    async visit(url: string, fragment = '') {
      await page.goto('about:blank');
      await page.goto(`${url}/#token=${TOKEN}&${fragment}`);
      await page.getByText('Live', { exact: true }).waitFor();
    },
    async csvOf(name: string) {
      const download = page.waitForEvent('download');
      await region(name).getByRole('button', { name: 'Download CSV' }).click();
      return parse(readFileSync(await (await download).path()), { bom: true, columns: true });
    },
    /** Checks that the page fits a phone. If SCREENSHOTS names a folder, it saves both widths there, light and dark. */
    async look(name: string) {
      await photograph(`${name}-desktop`);
      await page.setViewportSize(PHONE);
      await eventually(async () =>
        expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(PHONE.width),
      );
      await photograph(`${name}-phone`);
      await page.setViewportSize(DESKTOP);
    },
  };
}
