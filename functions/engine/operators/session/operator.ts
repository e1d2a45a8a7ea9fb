import type { WindowedDefinition } from '../../definition.ts';
import { splitByKey } from '../../store/key-hash.ts';
import { formatDuration } from '../../time/duration.ts';
import { tumbling } from '../fixed/window.ts';
import type { Operator } from '../operator.ts';
import type { Span } from '../state.ts';
import { hadEvents } from '../timed.ts';
import { EntryMaker } from '../windowed/entries.ts';
import { windowed } from '../windowed/operator.ts';
import { SessionAssigner } from './assigner.ts';
import { sessionsCodec } from './codec.ts';
import { type Sessions, sessionPacking, sharesSessions } from './sessions.ts';
import { SessionState } from './state.ts';

function spanOf(sessions: Sessions): Span {
  let [first, last] = [Infinity, -Infinity];
  for (const own of sessions.values()) {
    for (const { start, end, stragglers } of own) {
      // A straggler may join a session that has closed, whose row must then be withdrawn.
      first = Math.min(first, stragglers > 0 ? start : end);
      last = Math.max(last, end);
    }
  }
  return [first, last];
}

/** Session windows. */
export function sessionOperator(
  definition: WindowedDefinition,
  { gap }: { gap: number },
  earlier: Operator | undefined,
): Operator<Sessions> {
  const { output, passesOn } = definition;
  const kind = { isShared: sharesSessions(output), isFinal: passesOn === true };
  return {
    ...windowed(definition, earlier, {
      words: `sessions with a gap of ${formatDuration(gap)}`,
      traits: [gap, sharesSessions(output)],
      prefers: 'event',
      // A value at a session's very end still joins it, and would otherwise have its row withdrawn.
      awaitsEnd: kind.isFinal || earlier !== undefined,
      createAssigner: (progress) => new SessionAssigner(gap, kind, progress),
    }),
    ...(sharesSessions(output) && { groups: 1 }),
    shape: { gap, resized: tumbling },
    rows: 'expire',
    delta: sessionsCodec(sessionPacking(output)),
    span: spanOf,
    split: (sessions, count, groupOf) =>
      splitByKey(sessions, count, groupOf).map((share) => (share.size > 0 ? share : undefined)),
    concernsFire: hadEvents,
    createState: (context) => new SessionState(gap, output, new EntryMaker(definition, context), context),
  };
}
