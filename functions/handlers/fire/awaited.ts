import { type Definition, stagesOf } from '../../engine/definition.ts';
import { stateIdOf } from '../../engine/identity.ts';
import { operatorOf } from '../../engine/operators/index.ts';
import { joinSpans, type Span } from '../../engine/operators/state.ts';
import { stepBetween } from '../../engine/stages.ts';
import type { Held } from '../../state/cursor.ts';
import { emptyAccount, type Ledger } from '../../state/ledger.ts';
import { openOf } from '../../state/standing.ts';

/**
 * The first and last watermarks of the shards that any stage of a pipeline waits for. What is due already is left out,
 * since it waits for a turn.
 */
export function awaitedBy(
  definition: Definition,
  { accounts }: Ledger,
  units: ReadonlyMap<string, readonly Held[]>,
): Span | undefined {
  let awaited: Span | undefined;
  for (const stage of stagesOf(definition).reverse()) {
    const stateId = stateIdOf(stage);
    const account = accounts.get(stateId) ?? emptyAccount();
    const own = openOf(account, units.get(stateId) ?? []);
    const span = joinSpans([own, awaited].filter((each) => each && each[0] > account.watermark));
    const step = stage.earlier ? stepBetween(operatorOf(stage.earlier), operatorOf(stage)) : 0;
    awaited = span && [span[0] - step, span[1] - step];
  }
  return awaited;
}
