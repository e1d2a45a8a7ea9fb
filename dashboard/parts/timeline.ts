import type { Row } from '../../functions/engine/row.ts';
import { endOf } from '../data/history.ts';
import { alarmStateOf } from '../data/values.ts';
import { type Child, el } from '../dom.ts';
import { counted, timeText } from '../words.ts';
import { timeCell } from './table.ts';

/** A stretch of time for which a key's alarm was raised. One that still is ends at `Infinity`. */
interface Spell {
  readonly from: number;
  readonly to: number;
}

export interface Lane {
  readonly key: string | null;
  readonly spells: readonly Spell[];
}

const isLasting = ({ spells }: Lane): boolean => spells[0]?.to === Infinity;

/** `changes` come newest first. Of the keys that were raised in `shown`, those that still are lead, then the latest to change. */
export function lanesOf(changes: readonly Row[], shown: Spell): Lane[] {
  const lanes = new Map<string | null, { spells: Spell[]; next: Row | undefined }>();
  for (const row of changes) {
    const { spells, next } = lanes.get(row.key) ?? { spells: [], next: undefined };
    if (alarmStateOf(row) === 'raised') spells.push({ from: endOf(row), to: next ? endOf(next) : Infinity });
    lanes.set(row.key, { spells, next: row });
  }
  return [...lanes]
    .map(([key, { spells, next: oldest }]): Lane => {
      // What raised it has expired, or has not been read.
      if (oldest && alarmStateOf(oldest) === 'cleared') spells.push({ from: -Infinity, to: endOf(oldest) });
      return { key, spells: spells.filter(({ from, to }) => to > shown.from && from <= shown.to) };
    })
    .filter(({ spells }) => spells.length > 0)
    .sort((a, b) => Number(isLasting(b)) - Number(isLasting(a)));
}

export function timeline(lanes: readonly Lane[], shown: Spell, label: (lane: Lane) => Child): HTMLElement {
  const percent = (time: number): number =>
    100 * Math.min(1, Math.max(0, (time - shown.from) / (shown.to - shown.from || 1)));
  const mark = ({ from, to }: Spell): HTMLElement => {
    const title = `${from === -Infinity ? 'earlier' : timeText(from)} to ${to === Infinity ? 'now' : timeText(to)}`;
    const node = Object.assign(el('span', to === Infinity ? 'spell lasting' : 'spell'), { title });
    node.style.left = `min(${percent(from)}%, 100% - 3px)`;
    node.style.width = `${percent(to) - percent(from)}%`;
    return node;
  };
  const item = (lane: Lane): HTMLElement => {
    const track = el('span', 'track');
    for (const spell of lane.spells) track.append(mark(spell));
    return el('li', '', el('span', 'key', label(lane)), el('span', 'note', counted(lane.spells.length, 'time')), track);
  };
  const axis = el('p', 'note axis', ...[shown.from, shown.to].map((time) => timeCell(new Date(time).toISOString())));
  return el('div', '', el('ol', 'bars lanes', ...lanes.map(item)), axis);
}
