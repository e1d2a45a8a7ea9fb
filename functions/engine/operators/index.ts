import type { Definition } from '../definition.ts';
import { atOnceOperator, eachOperator } from './each/operator.ts';
import { fixedOperator } from './fixed/operator.ts';
import { joinOperator } from './join/operator.ts';
import type { Operator } from './operator.ts';
import { processOperator } from './process/operator.ts';
import { runningOperator } from './running/operator.ts';
import { sessionOperator } from './session/operator.ts';

/** Each takes the definition, the part of it that names the operator, and the operator of the stage before. */
const OPERATORS: Record<
  Operator['kind'],
  (definition: never, settings: never, earlier: Operator | undefined) => Operator
> = {
  fixed: fixedOperator,
  running: runningOperator,
  session: sessionOperator,
  process: processOperator,
  join: joinOperator,
  each: eachOperator,
  atOnce: atOnceOperator,
};

const made = new WeakMap<Definition, Operator>();

/** The operator that runs a stage. Throws a `DefinitionError` if its options cannot work. */
export function operatorOf(definition: Definition): Operator {
  const { output, earlier } = definition;
  const settings = 'window' in output ? output.window : output;
  const operator =
    made.get(definition) ??
    OPERATORS[settings.kind](definition as never, settings as never, earlier && operatorOf(earlier));
  made.set(definition, operator);
  return operator;
}
