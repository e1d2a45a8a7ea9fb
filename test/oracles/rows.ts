/** The rows of any kind of window, by plain loops over the events that count. It has no panes, deltas or stored state. */
import type { Stage } from '../simulation/stage.ts';
import { isKept, scoreOf, sum } from '../simulation/users-code.ts';

export interface Counted {
  key: string;
  value: number;
  time: number;
  /** Where its shard stood when it came. */
  watermark: number;
  expired: number;
  /** These three order the values of one time. */
  isRight?: boolean;
  arrival?: number;
  serial?: number;
  /** The index of the stage that reads it. @default 0 */
  stage?: number;
}

const sorted = (values: Iterable<number>) => [...values].sort((a, b) => a - b);

const ANSWERS = {
  count: (values) => values.length,
  max: (values) => Math.max(...values),
  last: (values) => values.at(-1),
  reduce: sum,
  list: sorted,
  set: (values) => sorted(new Set(values.map((value) => value % 5))),
};

export function endsHolding({ size, slide, offset }, time: number) {
  const ends: number[] = [];
  for (let start = Math.floor((time - offset) / slide) * slide + offset; start + size > time; start -= slide)
    ends.push(start + size);
  return ends;
}

export function groupBy<Name>(events: Counted[], namesOf: (event: Counted) => Name[]) {
  const groups = new Map<Name, Counted[]>();
  for (const event of events)
    for (const name of namesOf(event)) groups.get(name)?.push(event) ?? groups.set(name, [event]);
  return [...groups];
}

function sessionsOf(events: Counted[], gap: number) {
  const sessions = [];
  for (const event of events.toSorted((a, b) => a.time - b.time)) {
    if (!(sessions.at(-1)?.end >= event.time)) sessions.push({ start: event.time, events: [], onTime: [] });
    const session = sessions.at(-1);
    session.end = event.time + gap;
    session.events.push(event);
    if (event.time > event.watermark) session.onTime.push(event);
  }
  return sessions;
}

function intervalsOf(events: Counted[], { every, ttl = Infinity }) {
  const totals = new Map<string, { events: Counted[]; end: number }>();
  return groupBy(events, ({ time, watermark }) => [(Math.floor(Math.max(time, watermark) / every) + 1) * every])
    .sort(([a], [b]) => a - b)
    .map(([end, added]) => {
      for (const [key, total] of totals) if (end - every - total.end >= ttl) totals.delete(key);
      for (const event of added)
        totals.set(event.key, { events: [...(totals.get(event.key)?.events ?? []), event], end });
      const all = [...totals.values()].flatMap((total) => total.events);
      return { start: end - every, end, events: all, onTime: all };
    });
}

function windowsOf(events: Counted[], { window }: Stage) {
  if ('gap' in window) return sessionsOf(events, window.gap);
  if ('every' in window) return intervalsOf(events, window);
  return groupBy(events, ({ time, expired }) => endsHolding(window, time).filter((end) => end > expired)).map(
    ([end, held]) => ({
      start: end - window.size,
      end,
      events: held,
      onTime: held.filter((each) => each.watermark < end),
    }),
  );
}

function resultOf(events: Counted[], stage: Stage) {
  const values = events.toSorted(inTurn).map(({ value }) => value);
  const result = values.length > 0 ? ANSWERS[stage.aggregate](values) : undefined;
  return result !== undefined && stage.filtersResults && !isKept(result) ? undefined : result;
}

function rankingOf(events: Counted[], stage: Stage) {
  const score = stage.top.isScored ? scoreOf : Number;
  const places = groupBy(events, ({ key }) => [key])
    .map(([key, own]) => ({ key, result: resultOf(own, stage) }))
    .filter(({ result }) => result !== undefined)
    .sort((a, b) => score(b.result) - score(a.result) || (a.key < b.key ? -1 : 1))
    .slice(0, stage.top.size)
    .map(({ key, result }) => ({ key, [stage.aggregate === 'count' ? 'count' : 'value']: result }));
  return places.length > 0 ? places : undefined;
}

const compareTexts = (a: string, b: string) => (a < b ? -1 : a > b ? 1 : 0);

/** The order of one key's values. */
export const inTurn = (a: Counted, b: Counted) =>
  a.time - b.time ||
  Number(b.isRight ?? false) - Number(a.isRight ?? false) ||
  a.arrival - b.arrival ||
  a.serial - b.serial ||
  compareTexts(String(a.value), String(b.value));

export const inRowOrder = (a, b) => a.end - b.end || a.start - b.start || compareTexts(a.key, b.key);

/**
 * An entry for every window and key that has events, in order. Its `value` is undefined if it gives no row, and
 * `valueOnTime` is what it would be with no stragglers.
 */
export function entriesOf(events: Counted[], stage: Stage) {
  if (!stage.window) {
    return events.map(({ key, time, value }) => ({
      key: stage.isKeyed ? key : null,
      start: time,
      end: time,
      revision: 0,
      value,
    }));
  }
  const valueFor = stage.top ? rankingOf : resultOf;
  const own = stage.isKeyed ? events : events.map((event) => ({ ...event, key: '' }));
  return groupBy(own, ({ key }) => [stage.isKeyed && !stage.top ? key : null])
    .flatMap(([key, all]) =>
      windowsOf(all, stage).map(({ start, end, events: held, onTime }) => ({
        key,
        start,
        end,
        revision: held.length - onTime.length,
        value: valueFor(held, stage),
        valueOnTime: valueFor(onTime, stage),
      })),
    )
    .sort(inRowOrder);
}

/** A row or an entry as text, to compare and to show. Its times are epoch milliseconds. */
export const textOf = ({ key, start, end, revision, value }) => JSON.stringify([end, start, key, revision, value]);

export const withValues = (entries) => entries.filter(({ value }) => value !== undefined);
