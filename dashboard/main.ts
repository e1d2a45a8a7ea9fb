import type { Status } from '../functions/handlers/api/status-types.ts';
import { get, hasToken, Refusal, takeTokenFromLink, Unauthorized } from './api.ts';
import { el, fill, link, note } from './dom.ts';
import { createRouter } from './pages/router.ts';
import { askForToken } from './pages/token.ts';
import { stackNotices } from './status-words.ts';

/** A page that nobody has touched for a minute asks less often, since each poll is paid for. */
const POLL_MILLIS = { attended: 2000, unattended: 10_000 };
const ATTENTION_MILLIS = 60_000;

const state = Object.assign(el('p', 'note', 'Loading…'), { role: 'status' });
const nav = Object.assign(el('nav'), { ariaLabel: 'Pipelines', hidden: true });
const notices = Object.assign(el('aside'), { hidden: true });
const main = Object.assign(el('main'), { tabIndex: -1 });
const show = createRouter(nav, main);
let status: Status | undefined;
let touchedAt = Date.now();
let isSignedOut = false;
/** The timer of the next poll. None while one is under way, or a token is awaited. */
let nextPoll: number | undefined;

function say(text: string, className: string): void {
  // Writing the same text again would make a screen reader repeat it.
  if (state.textContent !== text) Object.assign(state, { textContent: text, className });
}

function signIn(why: string, className: string): void {
  [status, isSignedOut] = [undefined, true];
  main.classList.remove('stale');
  say(why, className);
  fill(nav);
  fill(notices);
  askForToken(main, poll);
}

async function refresh(): Promise<void> {
  status = await get<Status>('/status');
  const texts = stackNotices(status);
  // Drawing them again would clear a selection, and the dropState line is there to be copied.
  if (notices.textContent !== texts.join('')) fill(notices, ...texts.map((text) => note(text)));
  await show(status);
  main.classList.remove('stale');
  say('Live', 'sent');
}

function sayFailed(error: Error): void {
  main.classList.add('stale');
  const why = error instanceof Refusal ? error.message : `The stack is out of reach (${error.message}).`;
  say(`${why} Trying again…`, 'failed');
}

async function poll(): Promise<void> {
  clearTimeout(nextPoll);
  [nextPoll, isSignedOut] = [undefined, false];
  try {
    if (!document.hidden) await refresh();
  } catch (error) {
    if (error instanceof Unauthorized) return signIn(error.message, 'failed');
    sayFailed(error as Error);
  }
  const isAttended = Date.now() - touchedAt < ATTENTION_MILLIS;
  nextPoll = window.setTimeout(poll, POLL_MILLIS[isAttended ? 'attended' : 'unattended']);
}

function follow(): void {
  if (takeTokenFromLink() && isSignedOut) void poll();
  if (!status) return;
  main.ariaBusy = 'true';
  void show(status)
    .catch(sayFailed)
    .finally(() => main.removeAttribute('aria-busy'));
}

for (const type of ['hashchange', 'redraw']) addEventListener(type, follow);
for (const type of ['pointermove', 'keydown', 'focus']) addEventListener(type, () => (touchedAt = Date.now()));
document.addEventListener('visibilitychange', () => nextPoll !== undefined && poll());
document.body.append(
  el('header', '', el('h1', '', link('#', '', 'Windrow')), nav, state),
  notices,
  main,
  el('footer', 'note', `Times are in this browser's zone, ${Intl.DateTimeFormat().resolvedOptions().timeZone}.`),
);
takeTokenFromLink();
if (hasToken()) void poll();
else signIn('A token is needed.', 'note');
