import type { PipelineStatus } from '../../functions/handlers/api/status-types.ts';
import { currentAddress } from '../address.ts';
import type { History } from '../data/history.ts';
import { latestRows, rankKeys } from '../data/latest.ts';
import { rangeOf, usualSpan } from '../data/range.ts';
import { areAlarms, matching, numericFields, spread, usualField } from '../data/values.ts';
import { el, fill, link, panel, whenChanged } from '../dom.ts';
import { createControls } from '../parts/controls.ts';
import { createEventList } from '../parts/event-list.ts';
import { createSummary } from '../parts/summary.ts';
import { hasWindows, sendsOnly, whyNoRows } from '../status-words.ts';
import { createAlarms } from './alarms.ts';
import { nearMatch, slipsInLink } from './cautions.ts';
import { createExplorer } from './explorer.ts';
import { createOpenPanel } from './open-panel.ts';
import { type Caution, type Page, type Scene, slowTick } from './view.ts';

/** Everything about one pipeline. */
export function createPipelinePage(name: string): Page {
  const summary = createSummary();
  const [explorer, alarms] = [createExplorer(name), createAlarms(name)];
  const open = createOpenPanel(name);
  const [late, rejected] = [createEventList(name, 'late'), createEventList(name, 'rejected')];
  const deliveries = createEventList(name, 'deliveries');
  const controls = createControls(keyFor);
  const [nothing, panels] = [el('div', 'empty', 'Loading…'), el('div', 'panels')];
  const cautions = Object.assign(el('div', 'cautions'), { role: 'alert', hidden: true });
  const lists = [late, rejected, deliveries].map((list) => Object.assign(list.node, { hidden: true }));
  const node = el(
    'div',
    'page',
    panel(name, 'banner', el('h2', '', name), summary.node),
    controls.node,
    cautions,
    nothing,
    panels,
    ...lists,
  );
  controls.node.hidden = true;

  const [ifKind, ifRows, ifCautions] = [whenChanged(), whenChanged(), whenChanged()];
  let scene: Scene | undefined;
  let read: { to: number | undefined; latest: History; span?: string } | undefined;
  let fields: readonly string[] = [];
  /** Not known until a row has been read. */
  let isAlarm: boolean | undefined;

  /** The key of exactly that name, or else the first that is listed, or else one that has not been read. */
  function keyFor(search: string): string {
    const { present = [], gone = [] } = scene ? rankKeys(scene.latest.rows, scene.status, scene.field) : {};
    const keys = matching([...present, ...gone, ...open.rows()], search).map(({ key }) => key);
    return [search, search.trim()].find((each) => keys.includes(each)) ?? keys[0] ?? search.trim();
  }

  async function readScene(status: PipelineStatus): Promise<Scene> {
    // A process may be an alarm, and which are raised now does not depend on the range.
    const to = status.kind === 'process' && isAlarm !== false ? undefined : currentAddress().to;
    if (!read || read.to !== to) read = { to, latest: latestRows(name, status, to) };
    const { latest } = read;
    if (!sendsOnly(status)) await latest.update(status);
    if (isAlarm === undefined && latest.rows.length > 0) {
      isAlarm = areAlarms(latest.rows);
      return readScene(status);
    }
    const address = currentAddress();
    if (latest.rows.length > 0) read.span ??= usualSpan(latest.rows, hasWindows(status) && status.kind !== 'session');
    const range = rangeOf(address, latest.rows[0], read.span ?? '1d');
    void ifRows([to, latest.version], () => (fields = numericFields(latest.rows)));
    const hasKeys = latest.rows.slice(0, 1).flatMap(spread)[0]?.key !== null;
    const field = fields.find((each) => each === address.field) ?? usualField(fields);
    const mayBeOpen = hasWindows(status) && status.counted > 0;
    controls.node.hidden = latest.rows.length === 0 && to === undefined && !mayBeOpen;
    controls.show(address, { range, fields, field, hasKeys });
    return { status, address, range, latest, field };
  }

  const showCautions = (all: readonly Caution[]): Promise<void> =>
    ifCautions(all, () =>
      fill(
        cautions,
        ...all.map(({ text, isMild, remedy }) =>
          el('p', isMild ? 'note' : 'caution', `${text} `, remedy && link(remedy.href, '', remedy.text)),
        ),
      ),
    );

  async function update(status: PipelineStatus): Promise<void> {
    summary.show(status);
    scene = await readScene(status);
    const { rows } = scene.latest;
    const view = rows.length === 0 ? undefined : areAlarms(rows) ? alarms : explorer;
    const why = scene.address.to === undefined ? whyNoRows(status) : 'There is no row in this range.';
    fill(nothing, !view && !(sendsOnly(status) && status.sinks.length > 0) && why);
    await ifKind([view === alarms, !view], () => {
      panels.replaceChildren(...(view?.nodes ?? []), open.node);
      if (sendsOnly(status)) deliveries.node.open = true;
    });
    late.node.hidden = status.late === 0;
    rejected.node.hidden = status.rejected === 0;
    deliveries.node.hidden = status.sinks.length === 0;
    const slips = [...slipsInLink(scene), ...nearMatch(scene)];
    const [own = []] = await Promise.all([
      view?.update(scene),
      hasWindows(status) && open.update(scene),
      late.update(status.late),
      rejected.update(status.rejected),
      deliveries.update(slowTick()),
    ]);
    await showCautions([...slips, ...own]);
  }

  return { node, update: ({ pipelines }) => update(pipelines[name] as PipelineStatus), close: explorer.close };
}
