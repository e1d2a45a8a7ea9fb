import type { Row } from '../../functions/engine/row.ts';
import { type OpenWindows, readOpenWindows } from '../data/open-window.ts';
import { matching } from '../data/values.ts';
import { el, fill, whenChanged } from '../dom.ts';
import { rowsAsCells } from '../parts/csv.ts';
import { createListing } from '../parts/listing.ts';
import { endColumn, KEY, rowsTable, START } from '../parts/table.ts';
import { counted, timeText } from '../words.ts';
import { type Scene, slowTick } from './view.ts';

interface OpenPanel {
  readonly node: HTMLElement;
  rows(): readonly Row[];
  update(scene: Scene): Promise<void>;
}

/** What the windows that have not closed hold so far. */
export function createOpenPanel(pipeline: string): OpenPanel {
  const listing = createListing<Row>(pipeline, 'Open window');
  listing.node.classList.add('wide', 'provisional');
  const [ifStale, ifChanged] = [whenChanged(), whenChanged()];
  let open: OpenWindows = { rows: [], cut: undefined };
  let sampled = { tick: 0, counted: 0 };
  let version = 0;

  function show({ status, address: { keys, search }, field }: Scene): void {
    const [first] = open.rows;
    const entries =
      keys.length > 0 ? open.rows.filter(({ key }) => keys.includes(key ?? '')) : matching(open.rows, search);
    const isSession = status.kind === 'session';
    const windows = isSession ? entries.length : new Set(open.rows.map(({ end }) => end)).size;
    const isOne = !isSession && windows === 1;
    const which =
      isOne && first
        ? `Open until ${timeText(first.end)}`
        : counted(windows, isSession ? 'open session' : 'open window');
    const columns = [first?.key === null ? [] : KEY, isSession ? START : [], isOne ? [] : endColumn('until')].flat();
    if (!first && !open.cut) fill(listing.node);
    else
      listing.show({
        title: first ? `${open.cut && !isOne ? 'At least ' : ''}${which}, so provisional` : 'Open window',
        entries,
        question: [keys, search],
        empty: first ? 'No key that has been read matches.' : 'Nothing can be shown.',
        footer: open.cut && el('p', 'note more', open.cut),
        draw: (page) => rowsTable(page, columns, [], field),
        cells: rowsAsCells,
      });
  }

  async function update(scene: Scene): Promise<void> {
    const { status, address, latest, field } = scene;
    // A ranking cannot be asked for a key, and until a window has closed any pipeline may be one.
    const keys = latest.rows[0]?.key === null ? [] : address.keys;
    const mayBeRanking = latest.rows.length === 0 && keys.length > 0;
    if (sampled.tick !== slowTick()) sampled = { tick: slowTick(), counted: status.counted };
    await ifStale([keys, field, status.waiting?.end, sampled.counted], async () => {
      open = await readOpenWindows(pipeline, status, keys, field);
      if (mayBeRanking && open.rows.length === 0) open = await readOpenWindows(pipeline, status);
      version++;
    });
    await ifChanged([version, address], () => show(scene));
  }

  return { node: listing.node, rows: () => open.rows, update };
}
