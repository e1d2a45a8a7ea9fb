import { messageOf } from '../../errors.ts';
import { copyValue, isolate } from '../../values.ts';
import type { Results } from '../results.ts';
import type { Worked } from '../state.ts';
import type { Moment } from './values.ts';

/** A result that is to become a row. It is also the debt for one that has failed to. */
export interface Made extends Moment {
  readonly ordinal: number;
  readonly result: unknown;
}

/** Says which key and time, to begin a problem's message. */
export const whereOf = ({ key, time }: Moment): string =>
  `The key ${JSON.stringify(key)}, at ${new Date(time).toISOString()},`;

function debtOf(made: Made): Made | undefined {
  try {
    return { ...made, result: copyValue(made.result) };
  } catch {
    return undefined;
  }
}

/** If a user's code `mayChange` the result, it is given a copy. */
export function rowOfMoment(made: Made, results: Results, mayChange: boolean): Worked {
  const { time, key, ordinal, result } = made;
  try {
    return results.row(
      time,
      time,
      key,
      results.afterSteps(key, mayChange ? isolate(result).value : result),
      0,
      ordinal,
    );
  } catch (error) {
    const message = `${whereOf(made)} lacks a row, because: ${messageOf(error)}`;
    return { start: time, end: time, key, failure: { message, debt: debtOf(made) } };
  }
}
