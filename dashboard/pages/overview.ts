import type { Row } from '../../functions/engine/row.ts';
import type { PipelineStatus } from '../../functions/handlers/api/status-types.ts';
import { linkTo } from '../address.ts';
import { get } from '../api.ts';
import { hasEveryKey, latestRows, rankKeys } from '../data/latest.ts';
import { readOpenWindows } from '../data/open-window.ts';
import { areAlarms, newestFirst, numericFields, usualField } from '../data/values.ts';
import { type Child, el, fill, link, note, panel, whenChanged } from '../dom.ts';
import { bars } from '../parts/bars.ts';
import { DELIVERY_COLUMNS, type Listed } from '../parts/event-list.ts';
import { createSummary } from '../parts/summary.ts';
import { endColumn, KEY, rowsTable, STATE, table } from '../parts/table.ts';
import { hasWindows, sendsOnly, whyNoRows } from '../status-words.ts';
import { counted, keyText, timeText, valueText } from '../words.ts';
import { raisedAmong, raisedText, unreadAlarmsText } from './alarms.ts';
import { type Page, slowTick } from './view.ts';

const SHOWN = 5;

/** A glance at one pipeline, which leads to its page. */
function createCard(
  pipeline: string,
  first: PipelineStatus,
): { node: HTMLElement; update(status: PipelineStatus): Promise<void> } {
  const summary = createSummary();
  const glance = el('div', 'glance', note('Loading…'));
  const title = el('h2', '', link(linkTo({ pipeline }), '', pipeline));
  const latest = latestRows(pipeline, first);
  const ifChanged = whenChanged();
  const keyLink = ({ key }: Row): Child => (key ? link(linkTo({ pipeline, keys: [key] }), '', key) : keyText(key));
  const key = { ...KEY, cell: keyLink };
  const onward = (words: string): HTMLElement => link(linkTo({ pipeline }), 'onward', `${words} →`);

  function keysGlance(words: string, ranked: readonly Row[], isAll: boolean): Child[] {
    const field = ranked[0]?.key === null ? undefined : usualField(numericFields(ranked));
    const shown = ranked.slice(0, SHOWN);
    const isCut = !isAll || ranked.length > SHOWN;
    return [
      el('h3', '', words, field && field !== 'value' && el('span', 'note', ` · ${valueText(field)}`)),
      ...(field ? [bars(shown, field, keyLink)] : rowsTable(shown, ranked[0]?.key === null ? [] : [key], [])),
      onward(
        isCut ? `The top ${shown.length} of ${counted(ranked.length, 'key')}${isAll ? '' : ' read so far'}` : 'Explore',
      ),
    ];
  }

  function alarmsGlance(): Child[] {
    const raised = raisedAmong(latest.rows);
    const shown = (raised.length > 0 ? raised : newestFirst(latest.rows)).slice(0, SHOWN);
    return [
      el('h3', raised.length > 0 ? 'failed' : latest.hasMore ? '' : 'sent', raisedText(raised, latest)),
      table([key, STATE, endColumn(raised.length > 0 ? 'since' : 'time')], shown),
      latest.hasMore && note(unreadAlarmsText(latest)),
      onward(raised.length > SHOWN ? 'All of them, and their timeline' : 'Timeline'),
    ];
  }

  function rowsGlance(status: PipelineStatus): Child[] {
    const { rows } = latest;
    const { end } = rows[0] as Row;
    if (areAlarms(rows)) return alarmsGlance();
    if (!hasWindows(status)) {
      const shown = newestFirst(rows).slice(0, SHOWN);
      return [el('h3', '', 'Latest rows'), ...rowsTable(shown, [key, endColumn('time')], []), onward('All rows')];
    }
    const field = usualField(numericFields(rows));
    const isAll = hasEveryKey(latest, status);
    const words = status.kind === 'session' ? "Each key's latest session" : `Closed at ${timeText(end)}`;
    return keysGlance(words, rankKeys(rows, status, field).present, isAll);
  }

  /** What there is to see of a pipeline that has no rows. */
  async function otherGlance(status: PipelineStatus): Promise<Child[]> {
    if (hasWindows(status)) {
      const { rows, cut } = await readOpenWindows(pipeline, status);
      const [first] = rows;
      if (first && status.kind === 'session') return keysGlance('Open sessions, so provisional', rows, !cut);
      const next = rows.filter(({ end }) => end === first?.end);
      if (first)
        return keysGlance(`Open until ${timeText(first.end)}, so provisional`, next, !cut || next.length < rows.length);
    } else if (sendsOnly(status) && status.sinks.length > 0) {
      const { events } = await get<{ events: Listed[] }>(`/deliveries/${pipeline}`, { order: 'desc', limit: SHOWN });
      if (events.length > 0)
        return [el('h3', '', 'Latest deliveries'), table(DELIVERY_COLUMNS, events), onward('All deliveries')];
    }
    return [el('p', 'empty', whyNoRows(status))];
  }

  async function update(status: PipelineStatus): Promise<void> {
    summary.show(status);
    if (!sendsOnly(status)) await latest.update(status);
    if (latest.rows.length > 0) await ifChanged(latest.version, () => fill(glance, ...rowsGlance(status)));
    else await ifChanged([status.counted > 0 && slowTick()], async () => fill(glance, ...(await otherGlance(status))));
  }

  return { node: panel(pipeline, 'card', title, summary.node, glance), update };
}

export function createOverview(pipelines: Readonly<Record<string, PipelineStatus>>): Page {
  const cards = Object.entries(pipelines).map(([name, status]) => ({ name, ...createCard(name, status) }));
  return {
    node: el('div', 'cards', ...cards.map(({ node }) => node)),
    update: (status) => Promise.all(cards.map(({ name, update }) => update(status.pipelines[name] as PipelineStatus))),
  };
}
