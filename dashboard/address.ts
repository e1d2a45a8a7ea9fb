/** All that chooses what is shown. It lies in the link's fragment, so every view can be shared. */
export interface Address {
  /** None for the overview. */
  readonly pipeline?: string | undefined;
  /** The keys that were picked. With none, the largest are charted. */
  readonly keys: readonly string[];
  readonly search?: string | undefined;
  readonly field?: string | undefined;
  /** The name of a span that ends with the newest row. */
  readonly range?: string | undefined;
  /** Epoch milliseconds. Either overrides `range`. */
  readonly from?: number | undefined;
  readonly to?: number | undefined;
}

/** Each charted key costs its own reads, and needs its own colour. */
export const MOST_KEYS = 8;

export const currentFragment = (): URLSearchParams => new URLSearchParams(location.hash.slice(1));

export const keysIn = (fragment: URLSearchParams): string[] => [...new Set(fragment.getAll('key'))].filter(Boolean);

/** ISO 8601 or epoch milliseconds, as the API takes them. An offset's plus sign has been read as a space. */
function timeIn(text = ''): number | undefined {
  if (/^\d{12,13}$/.test(text)) return Number(text);
  const millis = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text.replace(/(:[\d.]+) (?=\d\d:?\d\d$)/, '$1+')) : NaN;
  return Number.isNaN(millis) ? undefined : millis;
}

export function currentAddress(): Address {
  const fragment = currentFragment();
  const text = (name: string): string | undefined => fragment.get(name) || undefined;
  return {
    pipeline: text('pipeline'),
    keys: keysIn(fragment).slice(0, MOST_KEYS),
    search: text('search'),
    field: text('field'),
    range: text('range'),
    from: timeIn(text('from')),
    to: timeIn(text('to')),
  };
}

export function linkTo({ keys = [], ...rest }: Partial<Address>): string {
  const fragment = new URLSearchParams();
  for (const [name, value] of Object.entries(rest)) {
    if (typeof value === 'number') fragment.set(name, new Date(value).toISOString());
    else if (value) fragment.set(name, value);
  }
  for (const key of keys) fragment.append('key', key);
  return `#${fragment}`;
}

export const linkWith = (change: Partial<Address>): string => linkTo({ ...currentAddress(), ...change });

export const go = (change: Partial<Address>): void => location.assign(linkWith(change));

/** Leaves no step for the Back button, as suits each letter of a search. */
export const amend = (change: Partial<Address>): void => location.replace(linkWith(change));

/** Asks for the page to be brought up to date, after a change that is no part of its address. */
export const redraw = (): void => void dispatchEvent(new Event('redraw'));
