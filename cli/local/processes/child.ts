// The entry point of every process in which `windrow dev` runs a user's code.
import type { HandlerName } from '../../../config/function-sizes.ts';
import { messageOf } from '../../../functions/engine/errors.ts';
import { createHandler, FACTORIES, type Handler } from '../functions.ts';
import type { Project } from '../project.ts';
import { configuredBy, type Recipe } from '../recipe.ts';
import { Channel } from './channel.ts';
import { startGuard } from './guard.ts';
import { borrow, type Loans } from './loans.ts';

export interface Tasks {
  loadProject(recipe: Recipe): Promise<Project>;
  /** Loads a handler's code, which needs nothing of the user's. */
  prepare(name: HandlerName): Promise<void>;
  become(name: HandlerName, recipe: Recipe, token: string): Promise<void>;
  invoke(event: unknown, endsAt: number): Promise<unknown>;
}

const [parent, megabytes] = process.argv.splice(2).map(Number) as [number, number];
startGuard(parent, megabytes);

let handler: Promise<Handler>;
const tasks: Tasks = {
  async loadProject(recipe) {
    const [{ loadProject }, { watchLoading }] = await Promise.all([
      import('../project.ts'),
      import('./load-watch.ts'),
      import('../../../config/load.ts'),
    ]);
    watchLoading([recipe.config, ...recipe.asked].filter((each) => typeof each === 'object'));
    return loadProject(recipe);
  },
  prepare: async (name) => void (await FACTORIES[name]()),
  async become(name, recipe, token) {
    handler = (async () => createHandler(name, configuredBy(recipe), borrow(channel.call), token))();
    await handler;
  },
  invoke: async (event, endsAt) => (await handler)(event, endsAt, megabytes),
};
const channel: Channel<Loans> = new Channel(process, tasks);

let lastStray: string | undefined;
function reportStray(error: unknown): void {
  const reason = messageOf(error);
  // An interval would say the same for ever.
  if (reason === lastStray) return;
  lastStray = reason;
  channel
    .call('log', 'error', "Nothing caught an error from a pipeline's timer or promise", { reason })
    .catch(() => {});
}

process.on('uncaughtException', reportStray).on('unhandledRejection', reportStray);
process.on('disconnect', () => process.exit());
// Ctrl-C reaches the whole process group, and the parent lets invocations finish before it ends its children.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
