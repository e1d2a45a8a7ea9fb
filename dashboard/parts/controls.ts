import { type Address, amend, go, linkWith } from '../address.ts';
import { type Range, SPANS } from '../data/range.ts';
import { el, fill, link, whenChanged } from '../dom.ts';
import { valueText } from '../words.ts';

interface Choices {
  readonly range: Range;
  readonly fields: readonly string[];
  readonly field: string | undefined;
  readonly hasKeys: boolean;
}

const CUSTOM = 'custom';
/** The chart follows the search, and each key in it is paid for, so a word is let finish. */
const TYPING_MILLIS = 300;
/** A menu of many thousands would hang the page. A link may name any field. */
const MOST_FIELDS = 200;

/** As a `datetime-local` input wants it. */
const localText = (time: number | undefined): string =>
  time === undefined ? '' : new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString().slice(0, 19);

/** The search, the field and the range. Enter picks the key that `keyFor` gives for the search. */
export function createControls(keyFor: (search: string) => string): {
  node: HTMLElement;
  show(address: Address, choices: Choices): void;
} {
  const search = Object.assign(el('input'), { type: 'search', placeholder: 'Part of a key, then Enter' });
  const [field, span] = [el('select'), el('select')];
  const timeInput = (): HTMLInputElement => Object.assign(el('input'), { type: 'datetime-local', step: '1' });
  const [from, to] = [timeInput(), timeInput()];
  const labelled = (words: string, control: HTMLElement, className = ''): HTMLElement =>
    el('label', className, el('span', '', words), Object.assign(control, { ariaLabel: words }));
  const [searchLabel, fieldLabel] = [labelled('Search keys', search, 'search'), labelled('Field', field)];
  const times = [labelled('From', from, 'moment'), labelled('To', to, 'moment')];
  const picked = el('div', 'picked');
  const node = el('form', 'controls', searchLabel, fieldLabel, labelled('Time range', span), ...times, picked);
  const [ifFields, ifKeys] = [whenChanged(), whenChanged()];
  let shown: Range | undefined;
  let typing: number | undefined;

  span.append(...[...SPANS].map(([name, { words }]) => new Option(words, name)), new Option('Between…', CUSTOM));
  const timeOf = ({ value }: HTMLInputElement): number | undefined => (value ? Date.parse(value) : undefined);
  search.oninput = () => {
    clearTimeout(typing);
    typing = window.setTimeout(() => {
      typing = undefined;
      if (node.isConnected) amend({ search: search.value });
    }, TYPING_MILLIS);
  };
  search.onkeydown = ({ key, isComposing }) => {
    if (key !== 'Enter' || isComposing || !search.value.trim()) return;
    clearTimeout(typing);
    typing = undefined;
    go({ search: search.value, keys: [keyFor(search.value)] });
  };
  node.onsubmit = (event) => event.preventDefault();
  field.onchange = () => go({ field: field.value });
  from.onchange = to.onchange = () => amend({ from: timeOf(from), to: timeOf(to) });
  span.onchange = () => {
    if (span.value === CUSTOM) go({ range: undefined, from: shown?.after ?? 0 });
    else go({ range: span.value, from: undefined, to: undefined });
  };

  function show(address: Address, choices: Choices): void {
    shown = choices.range;
    // What is being typed is ahead of the address.
    const set = (input: HTMLInputElement, value: string): void => {
      if (document.activeElement !== input) input.value = value;
    };
    if (typing === undefined && search.value !== (address.search ?? '')) search.value = address.search ?? '';
    set(from, localText(address.from));
    set(to, localText(address.to));
    searchLabel.hidden = !choices.hasKeys;
    fieldLabel.hidden = choices.fields.length < 2;
    for (const label of times) label.hidden = shown.span !== undefined;
    const fields = choices.fields.filter((name, at) => at < MOST_FIELDS || name === choices.field);
    void ifFields([fields, choices.field, shown.span], () => {
      field.replaceChildren(...fields.map((name) => new Option(valueText(name), name, false, name === choices.field)));
      span.value = shown?.span ?? CUSTOM;
    });
    const chip = (key: string): HTMLElement => {
      const href = linkWith({ keys: address.keys.filter((each) => each !== key) });
      return Object.assign(link(href, 'chip', `${key} ×`), { ariaLabel: `Remove ${key}` });
    };
    void ifKeys(address, () => fill(picked, ...address.keys.map(chip)));
  }

  return { node, show };
}
