export class Unauthorized extends Error {}

const STORED = 'windrow-token';

export const setToken = (token: string): void => sessionStorage.setItem(STORED, token);
export const hasToken = (): boolean => Boolean(sessionStorage.getItem(STORED));

/** A link carries the token in its fragment, which reaches no server. It is then taken out of the address bar. */
export function takeTokenFromLink(): void {
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  if (!token) return;
  setToken(token);
  history.replaceState(null, '', location.pathname);
}

export async function get<Reply>(path: string): Promise<Reply> {
  const headers = { 'x-windrow-token': (sessionStorage.getItem(STORED) ?? '').replace(/[^ -~]/g, '') };
  const response = await fetch(location.pathname.replace(/\/$/, '') + path, {
    headers,
    signal: AbortSignal.timeout(30_000),
  });
  if (response.status === 401) throw new Unauthorized();
  if (!response.ok) throw new Error(`it answered ${response.status}`);
  return response.json();
}
