import type { Status } from '../../functions/handlers/api/status-types.ts';
import { currentAddress, linkTo } from '../address.ts';
import { el, fill, link } from '../dom.ts';
import { createOverview } from './overview.ts';
import { createPipelinePage } from './pipeline.ts';
import type { Page } from './view.ts';

function pageFor(name: string | undefined, { pipelines }: Status): Page {
  if (name === undefined) return createOverview(pipelines);
  if (Object.hasOwn(pipelines, name)) return createPipelinePage(name);
  const node = el('p', 'empty', `No pipeline is named ${name}. `, link('#', '', 'See those that there are.'));
  return { node, update: async () => {} };
}

/** Keeps the page that the address names in `main`, and the links to the others in `nav`. */
export function createRouter(nav: HTMLElement, main: HTMLElement): (status: Status) => Promise<unknown> {
  let shown: { id: string; page: Page; last: Promise<unknown> } | undefined;
  let received = 0;
  return (status) => {
    const names = Object.keys(status.pipelines);
    // A lone pipeline needs no overview.
    const name = currentAddress().pipeline ?? (names.length === 1 ? names[0] : undefined);
    // A deployment may change what a pipeline is.
    const id = JSON.stringify([name, Object.entries(status.pipelines).map(([each, { window }]) => [each, window])]);
    // A tally only grows, so a smaller one is of a stack that has started again without its data.
    const before = received;
    received = Object.values(status.pipelines).reduce((sum, each) => sum + each.received, 0);
    if (shown?.id !== id || received < before || !shown.page.node.isConnected) {
      const wasInMain = main.contains(document.activeElement);
      shown?.page.close?.();
      shown = { id, page: pageFor(name, status), last: Promise.resolve() };
      const tabs = (names.length > 1 ? [undefined, ...names] : []).map((pipeline) =>
        Object.assign(link(linkTo({ pipeline }), '', pipeline ?? 'Overview'), {
          ariaCurrent: pipeline === name ? 'page' : null,
        }),
      );
      fill(nav, ...tabs);
      nav.querySelector('[aria-current]')?.scrollIntoView({ inline: 'center', block: 'end' });
      main.replaceChildren(shown.page.node);
      scrollTo(0, 0);
      if (wasInMain) main.focus({ preventScroll: true });
      document.title = name === undefined ? 'Windrow' : `${name} · Windrow`;
    }
    const { page, last } = shown;
    const update = (): unknown => page.node.isConnected && page.update(status);
    shown.last = last.then(update, update);
    return shown.last;
  };
}
