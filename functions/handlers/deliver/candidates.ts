import type { Definition } from '../../engine/definition.ts';
import { operatorOf } from '../../engine/operators/index.ts';
import type { SinkRow } from '../../engine/row.ts';
import { MINUTE } from '../../engine/time/duration.ts';
import type { Command, Receipt } from '../../state/commands.ts';
import { mapConcurrently } from '../../stream/concurrency.ts';
import { Commander, type CommandNeeds } from './commander.ts';

/** How long a command's own candidate has to finish it. It never comes if the shard took its event for a copy. */
const ORPHANED_AFTER = MINUTE;
/** Later commands are queued for their sinks, so that a dead sink cannot use up the invocation. */
const TIME_FOR_SENDS = 5000;

/** The command that stands for a candidate: its own, or one less than a quiet period away. */
const ownerIn = (known: readonly Receipt[], { id, time }: Command, quiet: number): Receipt | undefined =>
  known.find((each) => each.id === id) ?? known.find((each) => time > each.time - quiet && time < each.until);

/** `rows` are one key's, in order of time. Returns whether each has a command that is done. */
async function settleKey(rows: readonly SinkRow[], commander: Commander, now: number): Promise<boolean> {
  const { quiet } = commander;
  const [first, last] = [rows[0], rows.at(-1)] as [SinkRow, SinkRow];
  const commands = commander.commandsOf(first.key);
  const around = (from: SinkRow, to: SinkRow): Promise<Receipt[]> =>
    commands.receipts(Date.parse(from.start) - quiet, Date.parse(to.start) + quiet);
  const known = await around(first, last);

  /** Gives the command that stands for the candidate, as it is afterwards. */
  async function settle(row: SinkRow, found: Receipt | undefined): Promise<Receipt> {
    const own = commander.commandOf(row);
    if (!found && (await commander.claim(row))) return { ...own, isDone: await commander.send(row) };
    const latest = quiet > 0 ? await commands.latest(quiet) : undefined;
    const owner = ownerIn([...(await around(row, row)), ...(latest ? [latest] : [])], own, quiet) ?? {
      ...own,
      isDone: false,
    };
    if (owner.isDone || (owner.id !== own.id && now < owner.time + ORPHANED_AFTER)) return owner;
    const time = new Date(owner.time).toISOString();
    const taken = { ...row, id: owner.id, start: time, end: time };
    const isOvertaken = latest !== undefined && latest.id !== owner.id;
    return { ...owner, isDone: await (isOvertaken ? commander.giveUp(taken) : commander.send(taken)) };
  }

  const awaited = new Set<string>();
  for (const row of rows) {
    const found = ownerIn(known, commander.commandOf(row), quiet);
    if (found?.isDone || (found && found.id !== row.id && awaited.has(found.id))) continue;
    const owner = await settle(row, found);
    known.unshift(owner);
    if (owner.isDone) awaited.delete(owner.id);
    else awaited.add(owner.id);
  }
  return awaited.size === 0;
}

/**
 * Sends the commands among an `atOnce` pipeline's candidates that nobody has. Returns false if some are still in another's
 * hands, and must be looked at again.
 */
export async function settleCandidates(
  definition: Definition,
  candidates: readonly SinkRow[],
  needs: CommandNeeds,
): Promise<boolean> {
  const { quiet } = operatorOf(definition);
  if (quiet === undefined) throw new Error(`the pipeline ${definition.name} is no longer atOnce`);
  const now = needs.clock.now();
  const commander = new Commander(definition, quiet, { startBy: now + TIME_FOR_SENDS }, needs);
  const byKey = new Map<string | null, SinkRow[]>();
  for (const row of candidates) byKey.get(row.key)?.push(row) ?? byKey.set(row.key, [row]);
  const settled = await mapConcurrently([...byKey.values()], (rows) => settleKey(rows, commander, now));
  return !settled.includes(false);
}
