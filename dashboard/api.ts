import { currentFragment } from './address.ts';

/** The stack answered, but not with what was asked for. */
export class Refusal extends Error {}
export class Unauthorized extends Refusal {}

type Query = Readonly<Record<string, string | number | undefined>>;

const STORED = 'windrow-token';

export const setToken = (token: string): void => sessionStorage.setItem(STORED, token);
export const hasToken = (): boolean => Boolean(sessionStorage.getItem(STORED));

/** A link carries the token in its fragment, which reaches no server. It is then taken out of the address bar. */
export function takeTokenFromLink(): boolean {
  const fragment = currentFragment();
  const token = fragment.get('token');
  if (!token) return false;
  setToken(token);
  fragment.delete('token');
  history.replaceState(null, '', location.pathname + (fragment.size > 0 ? `#${fragment}` : ''));
  return true;
}

export async function get<Reply>(path: string, query: Query = {}): Promise<Reply> {
  const headers = { 'x-windrow-token': (sessionStorage.getItem(STORED) ?? '').replace(/[^ -~]/g, '') };
  const pairs = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  // Not every gateway reads a plus sign as a space.
  const search = pairs.length > 0 ? `?${new URLSearchParams(pairs)}`.replaceAll('+', '%20') : '';
  const response = await fetch(location.pathname.replace(/\/$/, '') + path + search, {
    headers,
    signal: AbortSignal.timeout(30_000),
  });
  if (response.ok) return response.json();
  if (response.status === 401) throw new Unauthorized('That token was refused.');
  const { error = '' } = await response.json().catch(() => ({}));
  throw new Refusal(`The stack answered ${response.status}. ${error}`);
}
