import type { Row } from '../../functions/engine/row.ts';
import { linkWith } from '../address.ts';
import { endOf, type History } from '../data/history.ts';
import { type Range, within } from '../data/range.ts';
import { Series } from '../data/series.ts';
import { alarmStateOf, latestOfEachKey, matching, newestFirst } from '../data/values.ts';
import { type Child, el, link, whenChanged } from '../dom.ts';
import { rowsAsCells } from '../parts/csv.ts';
import { createListing, readOn } from '../parts/listing.ts';
import { endColumn, KEY, STATE, table } from '../parts/table.ts';
import { type Lane, lanesOf, timeline } from '../parts/timeline.ts';
import { counted, keyText, numberText, timeText } from '../words.ts';
import type { Caution, Scene, View } from './view.ts';

export const raisedAmong = (changes: readonly Row[]): Row[] =>
  latestOfEachKey(changes).filter((row) => alarmStateOf(row) === 'raised');

/** Changes in a history's order. */
type Changes = Pick<History, 'rows' | 'hasMore' | 'wantMore'>;

/** An alarm that was raised before the changes that have been read is not among them. */
export const raisedText = (raised: readonly Row[], { hasMore }: Changes): string =>
  `${hasMore ? 'At least ' : ''}${numberText(raised.length)} raised now`;

export function unreadAlarmsText({ rows }: Changes): string {
  const oldest = rows.at(-1);
  const since = oldest ? `, back to ${timeText(oldest.end)}` : '';
  return `Read ${counted(rows.length, 'change')}${since}. Alarms that were raised earlier may be missing.`;
}

const ALL_THAT_IS_KEPT: Range = { span: 'all', after: undefined, to: undefined };
const RETENTION = 'An alarm that was raised longer ago than rows are kept (keepResults) is not listed.';

const keyLink = ({ key }: { key: string | null }): Child =>
  key ? link(linkWith({ keys: [key] }), '', key) : keyText(key);
const isoOf = (time: number): string => (Number.isFinite(time) ? new Date(time).toISOString() : '');

/** The alarms that are raised now, and the timeline and the changes within the range. */
export function createAlarms(pipeline: string): View {
  const [raisedList, changeList] = [createListing<Row>(pipeline, 'Raised'), createListing<Row>(pipeline, 'Changes')];
  const laneList = createListing<Lane>(pipeline, 'Timeline', 8);
  changeList.node.classList.add('wide');
  const series = new Series(pipeline);
  const ifChanged = whenChanged();

  function show({ status, address, range, latest }: Scene, read: Changes): void {
    const { keys, search } = address;
    const rows = keys.length > 0 ? read.rows : matching(read.rows, search);
    const [newest, oldest] = [endOf(latest.rows[0] as Row), endOf((read.rows.at(-1) ?? latest.rows.at(-1)) as Row)];
    const footer = (): Child => readOn(read, unreadAlarmsText(read));
    const among = keys.length > 0 ? `, of ${counted(keys.length, 'picked key')}` : search && ', of the keys that match';
    const key = { ...KEY, cell: keyLink };
    const raised = raisedAmong(rows);
    raisedList.show({
      title: raisedText(raised, read) + (among ?? ''),
      entries: raised,
      question: [keys, search],
      empty:
        rows.length === 0
          ? 'No change that has been read is of such a key.'
          : `Every alarm ${read.hasMore ? 'among the changes read ' : ''}has cleared.`,
      footer: footer() || el('p', 'note more', RETENTION),
      draw: (page) => [table([key, STATE, endColumn('since')], page)],
      cells: rowsAsCells,
    });

    const changes = newestFirst(rows);
    const now = Math.max(newest, Date.parse(status.watermark ?? '') || newest);
    const shown = { from: Math.max(range.after ?? oldest, oldest), to: range.to ?? now };
    laneList.show({
      title: 'When each key was raised',
      entries: lanesOf(changes, shown),
      question: address,
      empty: `No alarm ${read.hasMore ? 'among the changes read ' : ''}was raised in this range.`,
      footer: footer(),
      draw: (page) => [timeline(page, shown, keyLink)],
      cells: (lanes) => [
        ['key', 'raised', 'cleared'],
        ...lanes.flatMap((lane) => lane.spells.map(({ from, to }) => [lane.key, isoOf(from), isoOf(to)])),
      ],
    });

    const entries = within(changes, range);
    changeList.show({
      title: counted(entries.length, 'change'),
      entries,
      question: address,
      empty: `No change ${read.hasMore ? 'that has been read ' : ''}is in this range.`,
      footer: footer(),
      draw: (page) => [table([key, STATE, endColumn('time')], page)],
      cells: rowsAsCells,
    });
  }

  async function update(scene: Scene): Promise<Caution[]> {
    const { status, address, latest } = scene;
    // A picked key's own changes are read, since its last may be older than any in `latest`.
    await series.update(address.keys, ALL_THAT_IS_KEPT, status);
    await ifChanged([address, latest.version, series.version, status.watermark], () => {
      const rows = series.rows.sort((a, b) => endOf(b) - endOf(a));
      const picked = { rows, hasMore: series.hasMore, wantMore: () => series.wantMore() };
      show(scene, address.keys.length > 0 ? picked : latest);
    });
    return [];
  }

  return { nodes: [raisedList.node, laneList.node, changeList.node], update };
}
