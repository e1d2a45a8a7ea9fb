/** A whole pipeline's answer: each stage is run to its end, and its rows are the next one's values. */
import { isSession, type Stage } from '../simulation/job.ts';
import { newKeyOf, numberOf } from '../simulation/users-code.ts';
import { momentsOf } from './moments.ts';
import { type Counted, entriesOf, withValues } from './rows.ts';

export interface Answer {
  entries;
  /** How many values it was given. */
  values: number;
  /** How many calls failed. */
  skipped: number;
  /** The last end or time that it may have waited for. */
  horizon: number;
}

/**
 * How far past the shards' watermark the last of these stages can have come. A window's row has the time just before
 * its end. A window on a grid needs the values up to that time too, and all else needs those of its very end.
 */
export function leadOf(stages: Stage[]) {
  let lead = 0;
  for (const [at, stage] of stages.slice(1).entries()) {
    if (stages[at].window) lead--;
    if (stage.window && !isSession(stage)) lead++;
  }
  return lead;
}

function answerOf(values: Counted[], stage: Stage): Answer {
  if (stage.rule) return { ...momentsOf(values, stage), values: values.length };
  const entries = entriesOf(values, stage);
  return { entries, values: values.length, skipped: 0, horizon: Math.max(...entries.map(({ end }) => end)) };
}

function passedOn({ key, end, value: result, ordinal = 0 }, from: Stage, to: Stage): Counted {
  const [value, time] = [numberOf(result), from.window ? end - 1 : end];
  const stamp = { time, arrival: time, serial: ordinal, watermark: -Infinity, expired: -Infinity };
  return { key: to.isRekeyed ? newKeyOf(value, key ?? '') : key, value, ...stamp };
}

/**
 * An answer for each stage. With a `watermark`, only the rows that it lets close are passed on. The last stage gets
 * only those that it `takes`.
 */
export function answersOf(events: Counted[], stages: Stage[], { watermark = Infinity, takes = (_row) => true } = {}) {
  const answers: Answer[] = [];
  for (const [at, stage] of stages.entries()) {
    const closed = watermark + leadOf(stages.slice(0, at));
    const rows = withValues(answers.at(-1)?.entries ?? []).filter(
      (row) => row.end <= closed && (at < stages.length - 1 || takes(row)),
    );
    const own = events.filter((event) => (event.stage ?? 0) === at);
    answers.push(answerOf([...rows.map((row) => passedOn(row, stages[at - 1], stage)), ...own], stage));
  }
  return answers;
}
