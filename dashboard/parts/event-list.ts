import { redraw } from '../address.ts';
import { get } from '../api.ts';
import { el, note, whenChanged } from '../dom.ts';
import { valueText } from '../words.ts';
import { createListing, readOn } from './listing.ts';
import { type Column, table, timeCell } from './table.ts';

export type Listed = Partial<Record<'text' | 'reason' | 'key' | 'outcome' | 'sink' | 'source' | 'topic', string>> & {
  at: string;
};

const TIME: Column<Listed> = { title: 'time', className: 'time', cell: ({ at }) => timeCell(at) };
const text = (field: keyof Listed, className = 'text'): Column<Listed> => ({
  title: field,
  className,
  cell: (event) => valueText(event[field] ?? ''),
});

export const DELIVERY_COLUMNS: readonly Column<Listed>[] = [
  { title: 'key', className: 'key', cell: ({ key }) => valueText(key?.trim() ?? '') },
  { title: 'outcome', cell: ({ outcome, reason }) => el('span', outcome, reason ? `${outcome}: ${reason}` : outcome) },
  TIME,
];

const SET_ASIDE = {
  columns: [text('source', 'source'), text('text', 'text event'), text('reason'), TIME],
  fields: ['at', 'source', 'topic', 'text', 'reason'],
} as const;
const LISTS = {
  late: { label: 'Late events', ...SET_ASIDE },
  rejected: { label: 'Rejected events', ...SET_ASIDE },
  deliveries: {
    label: 'Deliveries',
    columns: [...DELIVERY_COLUMNS, text('sink')],
    fields: ['at', 'sink', 'key', 'outcome', 'reason'],
  },
} as const;

/** A list that is read only while it is unfolded. It follows `version` until older entries are asked for. */
export function createEventList(
  pipeline: string,
  list: keyof typeof LISTS,
): { node: HTMLDetailsElement; update(version: unknown): Promise<void> } {
  const { label, columns, fields } = LISTS[list];
  const listing = createListing<Listed>(pipeline, label);
  const node = Object.assign(el('details', '', el('summary', '', label), listing.node), { ontoggle: redraw });
  let ifChanged = whenChanged();
  let [events, cursor]: [Listed[], string | undefined] = [[], undefined];
  let [isMoreWanted, isHeld] = [false, false];

  async function read(from?: string): Promise<void> {
    const query = { order: 'desc', limit: from ? 1000 : 50, cursor: from };
    const page = await get<{ events: Listed[]; cursor: string | null }>(`/${list}/${pipeline}`, query);
    events = from ? events.concat(page.events) : page.events;
    isHeld = from !== undefined;
    cursor = page.cursor ?? undefined;
    listing.show({
      title: 'Newest first',
      entries: events,
      question: list,
      empty: 'There are none from the last 7 days.',
      footer:
        readOn({ hasMore: cursor !== undefined, wantMore: () => (isMoreWanted = true) }, 'There may be older ones.') ||
        (isHeld && note('Fold and unfold this list to see newer ones.')),
      draw: (shown) => [table(columns, shown)],
      cells: (all) => [[...fields], ...all.map((event) => fields.map((field) => event[field]))],
    });
  }

  async function update(version: unknown): Promise<void> {
    if (!node.open) [isHeld, ifChanged] = [false, whenChanged()];
    else if (isMoreWanted && cursor) await read(cursor);
    else if (!isHeld) await ifChanged(version, read);
    isMoreWanted = false;
  }

  return { node, update };
}
