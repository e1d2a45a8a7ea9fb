import { messageOf } from '../../engine/errors.ts';
import type { Worked } from '../../engine/operators/state.ts';
import type { Task, Wanted } from '../../engine/store/task.ts';
import { readBlob, type TableBlob } from '../../state/blobs.ts';
import { decode } from '../../state/codec.ts';
import { mapConcurrently } from '../../stream/concurrency.ts';
import { type Bounds, boundsOf } from '../bounds.ts';
import type { Dependencies } from '../dependencies.ts';
import { watched } from '../watchdog.ts';

export type TaskNeeds = Pick<Dependencies, 'table' | 'clock' | 'bounds'>;

/** A pipeline's own code or state has failed, and not a service. Whatever it was changing must be thrown away. */
export class PipelineError extends Error {
  override readonly name = 'PipelineError';

  constructor(cause: unknown) {
    super(messageOf(cause), { cause });
  }
}

/** Runs what may call a user's code, or meet damaged state. */
export function guarded<T>(hangMillis: Bounds['hangMillis'], action: () => T): T {
  try {
    return watched(hangMillis, action);
  } catch (error) {
    throw new PipelineError(error);
  }
}

const load = (wanted: readonly Wanted[], { table }: TaskNeeds): Promise<unknown> =>
  mapConcurrently(wanted, async ({ place, fill }) => {
    const data = await readBlob(table, place as TableBlob);
    guarded(Infinity, () => fill(decode(data)));
  });

/**
 * Runs a task, loading what it wants, under the watchdog. `take` is given each row that it works out, and returns
 * whether to go on. If not, this gives `undefined`, and the task can be run again from there.
 */
export async function runTask<Result>(
  task: Task<Result, Worked>,
  needs: TaskNeeds,
  take: (worked: Worked) => boolean = () => true,
): Promise<{ result: Result } | undefined> {
  const { hangMillis, turnMillis } = boundsOf(needs);
  // The watchdog times a whole stretch, which must therefore be a small part of what it allows.
  const stretchMillis = Math.min(500, hangMillis / 10);

  function stretch(): { result: Result } | Wanted[] | undefined {
    const startedAt = needs.clock.now();
    for (const until = performance.now() + stretchMillis; performance.now() < until; ) {
      const next = task.next(spent + needs.clock.now() - startedAt > turnMillis);
      if (next.done) return { result: next.value };
      if (!Array.isArray(next.value)) {
        if (next.value && !take(next.value)) return undefined;
      } else if (next.value.length > 0) return next.value;
    }
    return [];
  }

  let spent = 0;
  for (;;) {
    const startedAt = needs.clock.now();
    const outcome = guarded(hangMillis, stretch);
    if (!Array.isArray(outcome)) return outcome;
    spent += needs.clock.now() - startedAt;
    await load(outcome, needs);
  }
}
