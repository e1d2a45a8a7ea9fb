import { redraw } from '../address.ts';
import { button, type Child, el, fill, heading, note, panel } from '../dom.ts';
import { numberText } from '../words.ts';
import { csvButton } from './csv.ts';

interface Contents<Entry> {
  readonly title: string;
  readonly entries: readonly Entry[];
  /** What was asked for. When it changes, the first page is shown. */
  readonly question: unknown;
  /** What to say if there are no entries. */
  readonly empty: string;
  readonly footer?: Child;
  draw(page: readonly Entry[]): Child[];
  /** The CSV of every page. */
  cells(entries: readonly Entry[]): unknown[][];
}

interface Listing<Entry> {
  readonly node: HTMLElement;
  show(contents: Contents<Entry>): void;
}

/** Says that not everything has been read, and offers the next step. Nothing if everything has. */
export function readOn(source: { hasMore: boolean; wantMore(): void }, words: string): Child {
  const more = (): void => {
    source.wantMore();
    redraw();
  };
  return source.hasMore && el('p', 'note more', words, button('Read further back', more));
}

/** A panel that shows entries a page at a time. */
export function createListing<Entry>(pipeline: string, label: string, pageSize = 10): Listing<Entry> {
  const node = Object.assign(panel(label), { hidden: true });
  let [first, asked] = [0, ''];

  function show(contents: Contents<Entry>): void {
    const { title, entries, question, empty, footer, draw, cells } = contents;
    if (asked !== JSON.stringify(question) || first >= entries.length) first = 0;
    asked = JSON.stringify(question);
    const page = entries.slice(first, first + pageSize);
    const turn = (text: string, to: number): HTMLElement => {
      const isPossible = to >= 0 && to < entries.length;
      const onclick = (): void => {
        if (isPossible) first = to;
        show(contents);
      };
      // A button that is truly disabled would drop the keyboard's focus.
      return Object.assign(button(text, onclick), { ariaDisabled: String(!isPossible) });
    };
    const place = `${numberText(first + 1)}–${numberText(first + page.length)} of ${numberText(entries.length)}`;
    const file = `${pipeline}-${label.toLowerCase().replaceAll(' ', '-')}`;
    fill(
      node,
      heading(title, entries.length > 0 && csvButton(file, () => cells(entries))),
      ...(page.length > 0 ? draw(page) : [note(empty)]),
      entries.length > pageSize &&
        el('div', 'pager', note(place), turn('Previous', first - pageSize), turn('Next', first + pageSize)),
      footer,
    );
  }

  return { node, show };
}
