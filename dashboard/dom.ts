export type Child = Node | string;

/** Strings become text nodes, so nothing from an event is ever read as HTML. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = '',
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

export const note = (text: string): HTMLElement => el('p', 'note', text);

export const numberText = (number: number): string =>
  number.toLocaleString(undefined, { maximumSignificantDigits: Number.isInteger(number) ? 21 : 5 });

export function timeText(iso: string): string {
  const date = new Date(iso);
  return date.toDateString() === new Date().toDateString() ? date.toLocaleTimeString() : date.toLocaleString();
}

export function table(headings: string[], rows: Child[][]): HTMLElement {
  const line = (tag: 'th' | 'td', cells: Child[]): HTMLElement =>
    el('tr', '', ...cells.map((cell) => el(tag, '', cell)));
  return el(
    'table',
    '',
    el('thead', '', line('th', headings)),
    el('tbody', '', ...rows.map((cells) => line('td', cells))),
  );
}
