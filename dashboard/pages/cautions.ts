import { currentFragment, keysIn, linkWith, MOST_KEYS } from '../address.ts';
import { get } from '../api.ts';
import type { Page } from '../data/history.ts';
import { endOf } from '../data/history.ts';
import { SPANS } from '../data/range.ts';
import { matching } from '../data/values.ts';
import { quoted, timeText } from '../words.ts';
import type { Caution, Scene } from './view.ts';

/** What the link asks for that the page cannot do. */
export function slipsInLink({ address, latest, field }: Scene): Caution[] {
  const fragment = currentFragment();
  const { range, from = -Infinity, to = Infinity } = address;
  const strays = [...new Set(fragment.keys())].filter((name) => name !== 'key' && !Object.hasOwn(address, name));
  const badTimes = (['from', 'to'] as const).filter((name) => fragment.get(name) && address[name] === undefined);
  const texts = [
    ...strays.slice(0, 3).map((name) => `The link's ${quoted(name)} means nothing here.`),
    ...badTimes.map((name) => `The link's ${name} is ignored: write it as 2027-01-15T08:00Z.`),
    from >= to && 'The range is empty, since From is not before To.',
    range && !SPANS.has(range) && `The link's range is ignored: choose from ${[...SPANS.keys()].join(', ')}.`,
    keysIn(fragment).length > MOST_KEYS && `Only the first ${MOST_KEYS} of the link's keys are shown.`,
    address.field &&
      address.field !== field &&
      latest.rows.length > 0 &&
      `The latest rows have no numeric field ${quoted(address.field)}.`,
  ];
  return texts.flatMap((text) => (text ? { text } : []));
}

/** Enter has picked a key that only contains the search, while one of exactly that name may lie in unread rows. */
export function nearMatch({ address: { keys, search = '' }, latest }: Scene): Caution[] {
  const [key, exact] = [keys[0], search.trim()];
  if (!exact || key === undefined || keys.length > 1 || key.trim() === exact) return [];
  if (!latest.hasMore || latest.rows[0]?.key === null || latest.rows.some((row) => row.key === exact)) return [];
  if (matching([{ key }], search).length === 0) return [];
  const remedy = { text: `Look for exactly ${quoted(exact)}`, href: linkWith({ keys: [exact] }) };
  return [{ text: 'This match is from the keys that have been read.', isMild: true, remedy }];
}

/** Tells a key that has no row in the range from one that has none at all. */
export async function whereIs(pipeline: string, key: string): Promise<Caution> {
  const { results, cursor } = await get<Page>(`/results/${pipeline}`, { key, order: 'desc', limit: 1 });
  const [last] = results;
  if (last) {
    const href = linkWith({ range: undefined, from: undefined, to: endOf(last) });
    const text = `No row of ${quoted(key)} was found in this range. Its latest is at ${timeText(last.end)}.`;
    return { text, remedy: { text: 'Show its rows', href } };
  }
  if (!cursor) return { text: `No row has the key ${quoted(key)}.` };
  const href = linkWith({ range: 'all', from: undefined, to: undefined });
  return { text: `No recent row has the key ${quoted(key)}.`, remedy: { text: 'Look in all that is kept', href } };
}
