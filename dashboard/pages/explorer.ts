import type { Row } from '../../functions/engine/row.ts';
import type { PipelineStatus } from '../../functions/handlers/api/status-types.ts';
import { go, linkWith, MOST_KEYS } from '../address.ts';
import { endOf } from '../data/history.ts';
import { hasEveryKey, isByWindow, rankKeys } from '../data/latest.ts';
import { within } from '../data/range.ts';
import { Series } from '../data/series.ts';
import { matching, newestFirst, numberOf, spread } from '../data/values.ts';
import { el, fill, heading, link, note, panel, whenChanged } from '../dom.ts';
import { barScale } from '../parts/bars.ts';
import { CANDLE_FIELDS } from '../parts/candles.ts';
import { COLOURS, createChart } from '../parts/chart.ts';
import { csvButton, rowsAsCells } from '../parts/csv.ts';
import { createListing, readOn } from '../parts/listing.ts';
import { type Column, endColumn, KEY, rowsTable, START } from '../parts/table.ts';
import { hasMoments } from '../status-words.ts';
import { counted, keyText, numberText, quoted, timeText, valueText } from '../words.ts';
import { whereIs } from './cautions.ts';
import type { Caution, Scene, View } from './view.ts';

type Key = string | null;

/** How many of the largest keys are charted until some are picked. */
const USUAL_KEYS = 3;
/** They stay this long, since a key that takes the place of another has its whole range read. */
const USUAL_MILLIS = 5 * 60_000;
const FULL = `A chart has room for ${MOST_KEYS} keys.`;
/** A window this long is known by the day on which it starts. */
const DAY_MILLIS = 23 * 3_600_000;

/** A key's name, which charts it alone, and a box that adds it to the chart. */
function pickColumn(charted: readonly Key[]): Column<Row> {
  const others = (key: string): string[] => charted.filter((each) => each !== null).filter((each) => each !== key);
  const cell = ({ key }: Row): HTMLElement | string => {
    if (!key) return keyText(key);
    const box = Object.assign(el('input'), {
      type: 'checkbox',
      ariaLabel: `Chart ${key}`,
      checked: charted.includes(key),
      ...(!charted.includes(key) && charted.length >= MOST_KEYS && { disabled: true, title: FULL }),
    });
    box.style.accentColor = COLOURS[charted.indexOf(key)] ?? '';
    box.onchange = () => go({ keys: box.checked ? [...others(key), key] : others(key) });
    return el('span', 'pick', box, link(linkWith({ keys: [key] }), '', key));
  };
  return { ...KEY, cell };
}

const nounOf = ({ kind }: PipelineStatus): string => (kind === 'session' ? 'session' : 'row');

/** The chart, the keys and the rows of any pipeline that is not an alarm. */
export function createExplorer(pipeline: string): View {
  const series = new Series(pipeline);
  const chart = createChart();
  const [above, below] = [el('div'), el('div')];
  const chartPanel = Object.assign(panel('Chart', 'wide', above, chart.node, below), { hidden: true });
  const [keyList, rowList] = [createListing<Row>(pipeline, 'Keys'), createListing<Row>(pipeline, 'Rows')];
  const [ifKeys, ifRows, ifAbsent] = [whenChanged(), whenChanged(), whenChanged()];
  let absent: readonly string[] = [];
  let cautions: readonly Caution[] = [];
  let usual: { question: string; keys: readonly Key[]; at: number } = { question: '', keys: [], at: 0 };

  function usualKeys({ address, field, latest }: Scene, ranked: readonly Row[]): readonly Key[] {
    const keys = ranked.slice(0, USUAL_KEYS).map(({ key }) => key);
    const question = JSON.stringify([address, field, keys.length]);
    // One read serves every place in a ranking.
    const isFree = latest.rows[0]?.key === null;
    if (isFree || question !== usual.question || Date.now() - usual.at > USUAL_MILLIS)
      usual = { question, keys, at: Date.now() };
    return usual.keys;
  }

  function showKeys({ status, address, latest, field }: Scene, ranked: Row[], charted: readonly Key[]): void {
    const barOf = barScale(ranked, field);
    const bar: Column<Row>[] = field ? [{ title: '', className: 'gauge', cell: barOf }] : [];
    const [newest = '', oldest = ''] = [latest.rows[0]?.end, latest.rows.at(-1)?.end];
    const unread = hasEveryKey(latest, status)
      ? 'Older rows may have other keys.'
      : 'There may be more keys, and larger ones.';
    const asOf = (page: readonly Row[]): Column<Row>[] =>
      page.some(({ end }) => end !== newest) ? [endColumn('as of')] : [];
    const isOfOneTime = isByWindow(latest.rows, status) || status.kind === 'running';
    const gone = isByWindow(latest.rows, status) ? ranked.filter(({ end }) => end !== newest).length : 0;
    const title = [
      `${counted(ranked.length - gone, 'key')} ${isOfOneTime ? `at ${timeText(newest)}` : `by latest ${nounOf(status)}`}`,
      field && `largest ${valueText(field)} first`,
      gone > 0 && `then ${numberText(gone)} seen earlier`,
    ];
    const canAsk = latest.hasMore && latest.rows[0]?.key !== null && address.keys.length === 0;
    keyList.show({
      title: title.filter(Boolean).join(', '),
      entries: ranked,
      question: [address.search, field],
      empty: `No key that has been read matches.${canAsk ? ' Press Enter to look for exactly this one.' : ''}`,
      footer: readOn(latest, `Read ${counted(latest.rows.length, 'row')}, back to ${timeText(oldest)}. ${unread}`),
      draw: (page) => rowsTable(page, [pickColumn(charted), ...bar], asOf(page), field),
      cells: rowsAsCells,
    });
  }

  function showChart(
    { address, status }: Scene,
    field: string,
    rows: Row[],
    charted: readonly Key[],
    keys: number,
  ): void {
    const isCandle = rows.some((row) => CANDLE_FIELDS.every((each) => numberOf(row, each) !== undefined));
    const asCandles = isCandle && charted.length === 1 && field === 'close';
    const which =
      address.keys.length > 0 || charted.length >= keys ? '' : `, for ${charted.length} of the largest keys`;
    const csv = csvButton(`${pipeline}-chart`, () => rowsAsCells(newestFirst(rows).reverse()));
    fill(above, heading(asCandles ? 'Candles' : `${valueText(field)} over time${which}`, csv));
    const isBlank = rows.every((row) => numberOf(row, field) === undefined);
    fill(
      below,
      isBlank && note('None of these rows has a number in this field.'),
      readOn(series, 'The range may hold older rows than these.'),
    );
    const lines = asCandles
      ? CANDLE_FIELDS.map((each) => ({ label: each, field: each, rows }))
      : charted.map((key) => ({ label: keyText(key), field, rows: rows.filter((row) => row.key === key) }));
    // A ranking has a row even for a window in which no charted key has a place.
    chart.draw(lines, { asCandles, hasGaps: status.kind === 'fixed', ends: series.rows.map(endOf) });
  }

  async function update(scene: Scene): Promise<readonly Caution[]> {
    const { status, address, range, latest, field } = scene;
    const { present, gone } = rankKeys(latest.rows, status, field);
    const ranked = matching([...present, ...gone], address.search);
    const isPicked = address.keys.length > 0;
    const charted: readonly Key[] = isPicked ? address.keys : usualKeys(scene, ranked);
    const view = [address, range, field, latest.version, charted];
    await ifKeys(view, () => {
      if (present.length + gone.length > 0 && present[0]?.key !== null) showKeys(scene, ranked, charted);
      else fill(keyList.node);
    });

    // The places in a ranking are within rows that have no key, and the API cannot be asked for an empty one.
    const isByKey = latest.rows[0]?.key !== null && !charted.includes('');
    await series.update(isByKey ? (charted as string[]) : [undefined], range, status);
    await ifRows([view, series.version], () => {
      const rows = series.rows.flatMap(spread).filter(({ key }) => charted.includes(key));
      absent = address.keys.filter((key) => !rows.some((row) => row.key === key));
      chartPanel.hidden = field === undefined || rows.length === 0;
      if (field !== undefined && rows.length > 0) showChart(scene, field, rows, charted, ranked.length);
      // Moments, and keys that come only once, are a log, in which the latest of any key matter most.
      const isLog = !isPicked && (hasMoments(status) || field === undefined || rows.length <= charted.length);
      const logged = (): Row[] => matching(within(latest.rows, range).flatMap(spread), address.search);
      const entries = newestFirst(isLog ? logged() : rows);
      const isOneKey = charted[0] === null || (!isLog && charted.length === 1);
      const whose = isOneKey ? keyText(charted[0] ?? null) : counted(charted.length, 'key');
      const isLong = ({ start, end }: Row): boolean => Date.parse(end) - Date.parse(start) >= DAY_MILLIS;
      const hasStart = status.kind === 'session' || (status.kind === 'fixed' && entries.slice(0, 1).some(isLong));
      const columns = [
        isOneKey ? [] : KEY,
        hasStart ? START : [],
        endColumn(hasMoments(status) ? 'time' : 'end'),
      ].flat();
      const source = isLog ? latest : series;
      const hasMore = source.hasMore && !(isLog && endOf(latest.rows.at(-1) as Row) <= (range.after ?? -Infinity));
      rowList.show({
        title: counted(entries.length, nounOf(status)) + (isLog || charted[0] === null ? '' : ` of ${whose}`),
        entries,
        question: address,
        empty: hasMore ? 'No row that has been read is in this range.' : 'There is no row in this range.',
        footer: hasMore && readOn(source, 'There may be older rows.'),
        draw: (page) => rowsTable(page, columns, [], field),
        cells: rowsAsCells,
      });
    });
    await ifAbsent([absent, { ...address, search: undefined }], async () => {
      const unplaced = (key: string): Caution => ({ text: `No row that was read of this range has ${quoted(key)}.` });
      cautions = await Promise.all(absent.map((key) => (isByKey ? whereIs(pipeline, key) : unplaced(key))));
    });
    return cautions;
  }

  return { nodes: [chartPanel, keyList.node, rowList.node], update, close: chart.close };
}
