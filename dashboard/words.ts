/** A value may be megabytes long, which a browser takes seconds to lay out. */
const MOST_CHARACTERS = 300;

export const numberText = (number: number): string =>
  number.toLocaleString(
    undefined,
    Math.abs(number) >= 1000 ? { maximumFractionDigits: 2 } : { maximumSignificantDigits: 5 },
  );

export const counted = (count: number, noun: string): string => `${numberText(count)} ${noun}${count === 1 ? '' : 's'}`;

/** Leaves out what goes without saying: today's date, this year, and seconds that are 0. */
export function timeText(time: string | number): string {
  const [date, now] = [new Date(time), new Date()];
  return date.toLocaleString(undefined, {
    ...(date.getFullYear() !== now.getFullYear() && { year: 'numeric' }),
    ...(date.toDateString() !== now.toDateString() && { month: 'short', day: 'numeric' }),
    hour: 'numeric',
    minute: '2-digit',
    ...(date.getSeconds() > 0 && { second: '2-digit' }),
  });
}

export function valueText(value: unknown): string {
  // A whole number as large as this is a time or an id.
  if (typeof value === 'number') return Number.isInteger(value) && value > 1e12 ? String(value) : numberText(value);
  const text = typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
  return text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}…` : text;
}

export const keyText = (key: string | null): string => (key === '' ? '(empty)' : (key ?? 'all'));

export const quoted = (text: string): string => `“${valueText(text)}”`;
