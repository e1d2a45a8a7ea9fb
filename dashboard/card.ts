import type { Row } from '../functions/engine/row.ts';
import type { PipelineStatus } from '../functions/handlers/api/status-types.ts';
import { get } from './api.ts';
import { el, note, numberText, table, timeText } from './dom.ts';
import { momentsPicture } from './moments.ts';
import { closedPicture, windowPicture } from './pictures.ts';
import { hasMoments, pipelineWarnings, severalSources, stateSize } from './status-words.ts';

type Listed = Record<'at' | 'text' | 'reason' | 'key' | 'outcome' | 'sink' | 'source', string>;

const TALLY = ['received', 'counted', 'filtered', 'duplicate', 'late', 'rejected'] as const;

/** A part of a card that is fetched again only when what it depends on has changed, since each fetch is paid for. */
function part(className = ''): {
  node: HTMLElement;
  show(version: unknown[], draw: () => Promise<Node[]>): Promise<void>;
} {
  const node = el('div', className);
  let shown = '';
  return {
    node,
    async show(version, draw) {
      if (shown === String(version)) return;
      node.replaceChildren(...(await draw()));
      shown = String(version);
    },
  };
}

/** One pipeline. Its elements stay in place between updates, so that focus and opened lists do too. */
export function createCard(
  name: string,
  { description, window, kind, source, sources, sinks }: PipelineStatus,
): { node: HTMLElement; update(status: PipelineStatus): Promise<unknown> } {
  const [tally, notices] = [el('dl', 'tally'), el('div')];
  const [closed, open, sent] = [part(), part('open'), part()];
  const lists = (['late', 'rejected'] as const).map((list) => {
    const [summary, content] = [el('summary'), part()];
    return { list, summary, content, details: el('details', '', summary, content.node) };
  });
  closed.node.append(note('Loading…'));
  const node = el(
    'section',
    '',
    el('h2', '', name),
    note([description, window].filter(Boolean).join(' · ')),
    tally,
    notices,
    closed.node,
    open.node,
    sent.node,
    ...lists.map(({ details }) => details),
  );
  node.ariaLabel = name;
  const newest = async (list: string): Promise<Listed[]> =>
    (await get<{ events: Listed[] }>(`/${list}/${name}?order=desc&limit=8`)).events;
  const isWindowed = kind !== 'each' && kind !== 'atOnce' && !hasMoments({ kind });

  async function drawClosed(): Promise<Node[]> {
    if (kind === 'each') return [note('Each value goes straight to the sinks.')];
    if (kind === 'atOnce' && sinks.length > 0) return [];
    if (hasMoments({ kind })) return momentsPicture(await get(`/results/${name}?order=desc&limit=200`));
    const asLines = isWindowed && source !== 'orion';
    const { results } = await get<{ results: Row[] }>(
      `/results/${name}?order=desc&limit=${source === 'sensors' ? 1000 : 60}`,
    );
    if (isWindowed) return closedPicture(results, asLines, closed.node.clientWidth);
    return [
      note('It has no sink, so nothing is sent.'),
      table(
        ['time', 'key'],
        results.slice(0, 8).map((row) => [timeText(row.end), row.key ?? '']),
      ),
    ];
  }

  async function drawOpen(): Promise<Node[]> {
    const { results } = isWindowed ? await get<{ results: Row[] }>(`/open/${name}`) : { results: [] };
    const end = results.at(-1)?.end;
    if (!end) return [];
    const heading = el('h3', '', el('span', 'badge', 'provisional'), ` Open until ${timeText(end)}`);
    return [heading, windowPicture(results.filter((row) => row.end === end))];
  }

  async function drawSent(): Promise<Node[]> {
    const attempts = sinks.length > 0 ? await newest('deliveries') : [];
    if (attempts.length === 0)
      return kind === 'atOnce' && sinks.length > 0 ? [note('No command has been sent yet.')] : [];
    const rows = attempts.map(({ at, key, outcome, reason }) => [
      timeText(at),
      key ?? '',
      el('span', outcome, reason ? `${outcome}: ${reason}` : outcome),
    ]);
    return [el('h3', '', 'Recent deliveries'), table(['time', 'key', 'outcome'], rows)];
  }

  function update(status: PipelineStatus): Promise<unknown> {
    const { counted, watermark, revisions, owesRows, waiting, problems } = status;
    const fields = status.skipped > 0 ? ([...TALLY, 'skipped'] as const) : TALLY;
    tally.replaceChildren(
      ...fields.map((field) => el('div', '', el('dt', '', field), el('dd', '', numberText(status[field])))),
    );
    notices.replaceChildren(
      ...pipelineWarnings(status).map((warning) => el('p', 'failed', el('strong', '', warning))),
      ...problems.map(({ message }) => el('p', 'failed', message)),
      ...(waiting
        ? [note(`Next ${hasMoments(status) ? 'due' : 'window'} (${timeText(waiting.end)}): ${waiting.reason}.`)]
        : []),
      ...[...severalSources(status), ...stateSize(status)].map((line) => note(`${line}.`)),
    );
    const listing = lists.map(({ list, summary, content, details }) => {
      details.hidden = status[list] === 0;
      summary.textContent = `Latest ${list} events`;
      const draw = async (): Promise<Node[]> => [
        table(
          ['event', 'reason'],
          (await newest(list)).map((event) => [
            (sources.length > 1 ? `${event.source}: ` : '') + event.text.slice(0, 300),
            event.reason,
          ]),
        ),
      ];
      return details.hidden ? undefined : content.show([status[list]], draw);
    });
    return Promise.all([
      closed.show([watermark ?? counted, revisions, owesRows, innerWidth], drawClosed),
      open.show([counted, waiting?.end], drawOpen),
      sent.show([counted, Math.floor(Date.now() / 10_000)], drawSent),
      ...listing,
    ]);
  }

  return { node, update };
}
