import type { Rule } from '../ordered/rule.ts';

/** Gives each left the latest right of its key. */
export const latestRule: Rule = {
  isRepeatable: true,
  onValue(cell, { value, isRight }, outlet) {
    if (isRight) return { held: value, timer: undefined };
    if (outlet.isHeard) outlet.results.push(cell ? { left: value, right: cell.held } : { left: value });
    return cell;
  },
  onTimer: ({ held }) => ({ held, timer: undefined }),
};
