import { once } from 'node:events';
import type { Row } from '../functions/engine/row.ts';
import type { Tally } from '../functions/engine/tally.ts';

/** Shows control characters as escapes, so that an event cannot command the terminal. */
export const printable = (text: string): string =>
  text.replace(/\p{Cc}/gu, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

let progressAt = Date.now() + 1000;
let showsProgress = false;

function clearProgress(): void {
  if (showsProgress) process.stderr.write('\r\x1b[K');
  showsProgress = false;
}

/** One line that keeps changing, only on a terminal, and only once the work has taken a while. */
export function showProgress(text: string): void {
  if (!process.stderr.isTTY || Date.now() < progressAt) return;
  clearProgress();
  process.stderr.write(text.slice(0, (process.stderr.columns || 80) - 1));
  [progressAt, showsProgress] = [Date.now() + 200, true];
}

export async function print(lines: readonly string[]): Promise<void> {
  if (lines.length > 0) clearProgress();
  if (lines.length > 0 && !process.stdout.write(`${lines.join('\n')}\n`)) await once(process.stdout, 'drain');
}

export function report(message: string): void {
  clearProgress();
  process.stderr.write(`${printable(message)}\n`);
}

/** `skipped` counts values and timers, so it is no part of what was received. */
export const tallyLine = ({ counted, filtered, duplicate, late, rejected }: Tally, skipped = 0): string =>
  Object.entries({
    received: counted + filtered + duplicate + late + rejected,
    counted,
    filtered,
    duplicate,
    late,
    rejected,
    ...(skipped > 0 && { skipped }),
  })
    .map(([name, count]) => `${name} ${count}`)
    .join(', ');

/** A row's value, marked if it takes the place of an earlier one. */
export const rowText = ({ value, revision }: Pick<Row, 'value' | 'revision'>): string =>
  valueText(value) + (revision > 0 ? ` (revision ${revision})` : '');

/** A value for people to read: fractions are rounded to seven digits. */
export function valueText(value: unknown, nested = false): string {
  if (typeof value === 'number') return String(Number.isInteger(value) ? value : Number(value.toPrecision(7)));
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return `[${value.map((each) => valueText(each, true)).join(', ')}]`;
  if (Object.keys(value).join() === 'key,count') return Object.values(value).join(' ');
  const fields = Object.entries(value).map(([name, each]) => `${name}=${valueText(each, true)}`);
  return nested ? `{${fields.join(' ')}}` : fields.join(' ');
}
