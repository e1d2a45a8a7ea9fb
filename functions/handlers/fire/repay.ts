import { operatorOf } from '../../engine/operators/index.ts';
import type { Worked } from '../../engine/operators/state.ts';
import { Store } from '../../engine/store/store.ts';
import type { Task } from '../../engine/store/task.ts';
import { NEVER } from '../../engine/time/progress.ts';
import { readBlob } from '../../state/blobs.ts';
import { decode } from '../../state/codec.ts';
import type { Debts } from '../../state/cursor.ts';
import { type DebtNote, readDebts } from '../../state/debts.ts';
import { compareRows } from '../../state/result-pages.ts';
import { keysOfUnit } from '../../state/unit.ts';
import { boundsOf } from '../bounds.ts';
import type { Assignment, Decision } from './decide.ts';
import { Output } from './output.ts';
import { runTask, type TaskNeeds } from './run-task.ts';
import { retryAfter } from './stalls.ts';

/** A turn that tries again the rows which a pipeline's code failed on. Those that still fail stay owed. */
export async function repay({ unit, cursor, definition }: Assignment, needs: TaskNeeds): Promise<Decision> {
  const operator = operatorOf(definition);
  const debts = cursor.debts as Debts;
  const problems = new Set<string>();
  const onProblem = (message: string): void => void (problems.size === 0 && problems.add(message));
  const state = operator.createState({ store: new Store(), isOneOfSeveral: false, isCareful: true, onProblem });
  function* tryAll(owed: unknown[]): Task<void, Worked> {
    for (const debt of owed) yield state.repay(debt);
  }

  const { turnBytes, turnMillis, turnWindows } = boundsOf(needs);
  const output = new Output(unit.stateId, definition, { watermark: NEVER }, needs);
  const until = needs.clock.now() + turnMillis;
  const repaid: DebtNote[] = [];
  let [bytes, count, stillOwed] = [0, 0, debts.pass?.bytes ?? 0];
  let after: string | undefined;
  const range = { ...keysOfUnit(unit), ...(debts.pass && { from: `${debts.pass.after} ` }) };
  for await (const note of readDebts(needs.table, unit.stateId, range)) {
    const tried: Worked[] = [];
    await runTask(tryAll(decode(await readBlob(needs.table, note.debts))), needs, (worked) => tried.push(worked) > 0);
    if (tried.some(({ failure }) => !failure)) {
      for (const worked of tried) output.take(worked);
      repaid.push(note);
    } else stillOwed += note.bytes;
    bytes += note.bytes;
    if (bytes >= turnBytes || ++count >= turnWindows || needs.clock.now() > until) {
      after = note.name;
      break;
    }
  }
  output.lines.sort(compareRows);

  // The sum is taken afresh from the notes, so that none is forgotten while it is there. A pass that goes on will meet
  // the note that this turn adds.
  const left = stillOwed + output.debtBytes;
  const unfinished = after !== undefined && { ...debts, pass: { after, bytes: stillOwed } };
  const owed = left > 0 ? { bytes: left, retry: retryAfter(debts.retry, needs.clock.now()) } : undefined;
  return { changes: { debts: unfinished || owed }, problems: [...problems], output, repaid };
}
