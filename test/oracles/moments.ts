/** The rows of a process, an alarm or a join, by sorting all of a key's values and running a plain loop over them. */
import type { Rule, Stage } from '../simulation/job.ts';
import { isAlarming, isKept, logicOf } from '../simulation/users-code.ts';
import { type Counted, groupBy, inRowOrder, inTurn } from './rows.ts';

/** What one key's loop gives. */
interface Sheet {
  emit(time: number, value: unknown): void;
  /** Notes a time that may have been waited for, whether or not it gives a row. */
  expect(time: number): void;
  skip(): void;
}

/** The edition of the logic that the oracle runs. */
export const NO_EDITION = '-';

function processed(values: Counted[], rule, sheet: Sheet) {
  const logic = logicOf(rule, NO_EDITION);
  let state: unknown;
  let timer: number | undefined;
  function call(time: number, value?: number) {
    const isTimer = value === undefined;
    if (isTimer) timer = undefined;
    const [rows, isNew] = [[], state === undefined];
    let wanted = timer;
    function wakeAt(at?: number) {
      if (isTimer && at <= time) throw new Error('a timer for its own time');
      wanted = at && Math.max(at, time);
    }
    const context = { time, wakeAt, emit: (row) => rows.push(row) };
    try {
      state = isTimer ? logic.onTimer({ ...state }, context) : logic.onValue(state && { ...state }, value, context);
    } catch {
      return sheet.skip();
    }
    if (isNew && wanted && !state) sheet.skip();
    timer = state && wanted;
    if (timer) sheet.expect(timer);
    for (const row of rows) sheet.emit(time, row);
  }
  for (const { time, value } of values) {
    while (timer < time) call(timer);
    call(time, value);
  }
  while (timer) call(timer);
}

function alarmed(values: Counted[], rule, sheet: Sheet) {
  for (const [at, { time, value }] of values.entries()) {
    if (!value || values[at - 1]?.value) continue;
    const relief = values.slice(at).find((each) => !each.value);
    sheet.expect(time + rule.for);
    if (relief?.time <= time + rule.for) continue;
    sheet.emit(time + rule.for, { state: 'raised' });
    if (relief) sheet.emit(relief.time, { state: 'cleared' });
  }
}

function silenced(values: Counted[], rule, sheet: Sheet) {
  for (const [at, { time }] of values.entries()) {
    const next = values[at + 1];
    if (next?.time <= time + rule.for) continue;
    sheet.emit(time + rule.for, { state: 'raised' });
    if (next) sheet.emit(next.time, { state: 'cleared' });
  }
}

function joined(values: Counted[], { within, keepsLeft }, sheet: Sheet) {
  const meet = (a: Counted, b: Counted) => !a.isRight !== !b.isRight && Math.abs(a.time - b.time) <= within;
  for (const [at, later] of values.entries()) {
    sheet.expect(later.time + within);
    for (const earlier of values.slice(0, at).filter((each) => meet(each, later))) {
      const [left, right] = later.isRight ? [earlier, later] : [later, earlier];
      sheet.emit(later.time, { left: left.value, right: right.value });
    }
  }
  for (const left of values.filter(({ isRight }) => keepsLeft && !isRight)) {
    if (!values.some((each) => meet(left, each))) sheet.emit(left.time + within, { left: left.value });
  }
}

function enriched(values: Counted[], _, sheet: Sheet) {
  for (const { time, value } of values.filter(({ isRight }) => !isRight)) {
    const right = values.findLast((each) => each.isRight && each.time <= time);
    sheet.emit(time, right ? { left: value, right: right.value } : { left: value });
  }
}

const LOOPS: Record<Rule['kind'], (values: Counted[], rule, sheet: Sheet) => void> = {
  process: processed,
  alarm: alarmed,
  silence: silenced,
  join: joined,
  enrich: enriched,
};

/** An entry for each row, in order, with no `value` if it is filtered out. */
export function momentsOf(events: Counted[], { rule, isKeyed, filtersResults }: Stage) {
  const given = rule.kind === 'alarm' ? events.map((each) => ({ ...each, value: +isAlarming(each.value) })) : events;
  const entries = [];
  let [skipped, horizon] = [0, Math.max(...events.map(({ time }) => time))];
  for (const [key, values] of groupBy(given, (each) => [isKeyed ? each.key : null])) {
    const counts = new Map<number, number>();
    const expect = (time: number) => {
      horizon = Math.max(horizon, time);
    };
    function emit(time: number, result) {
      const ordinal = counts.get(time) ?? 0;
      const value = filtersResults && !isKept(result) ? undefined : result;
      counts.set(time, ordinal + 1);
      entries.push({ key, start: time, end: time, revision: 0, value, ordinal });
      expect(time);
    }
    LOOPS[rule.kind](values.sort(inTurn), rule, { emit, expect, skip: () => skipped++ });
  }
  return { entries: entries.sort(inRowOrder), skipped, horizon };
}
