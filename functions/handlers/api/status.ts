import { type Definition, sourcesOf, stagesOf } from '../../engine/definition.ts';
import { byStateId, stateIdOf } from '../../engine/identity.ts';
import { operatorOf } from '../../engine/operators/index.ts';
import { sumTallies, type Tally, withReceived } from '../../engine/tally.ts';
import { NEVER } from '../../engine/time/progress.ts';
import { plan, type ShardView } from '../../engine/time/schedule.ts';
import { type Head, newestCommit } from '../../state/commit-log.ts';
import { type Held, readCursors } from '../../state/cursor.ts';
import { type Account, emptyAccount, type Ledger, readLedger } from '../../state/ledger.ts';
import { UNROUTED } from '../../state/lists.ts';
import { latestProblems } from '../../state/problems.ts';
import { openOf, publishedOf } from '../../state/standing.ts';
import { mapConcurrently } from '../../stream/concurrency.ts';
import { boundsOf } from '../bounds.ts';
import type { Dependencies } from '../dependencies.ts';
import { awaitedBy } from '../fire/awaited.ts';
import { isNearMemory, MB } from '../fire/memory.ts';
import { isHalted } from '../fire/needs.ts';
import { viewsOf } from '../fire/shards.ts';
import type { PipelineStatus, Status, Waiting } from './status-types.ts';

const isoOrNull = (time: number): string | null => (time === NEVER ? null : new Date(time).toISOString());

function inWords(millis: number): string {
  const seconds = Math.max(0, Math.ceil(millis / 1000));
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

/** One stage, as of fire's last turn. */
interface StageStatus {
  readonly stateId: string;
  readonly account: Account;
  readonly units: readonly Held[];
}

/** Since when every shard has been waiting for a source's first event. `NEVER` if it has sent one. */
function unheardSince(views: readonly ShardView[], source: string): number {
  const own = views.flatMap(({ sources }) => sources?.get(source) ?? []);
  return own.some(({ latest }) => latest !== NEVER) ? NEVER : Math.max(...own.map(({ activeAt }) => activeAt));
}

function waitingOf(
  definition: Definition,
  stages: readonly StageStatus[],
  isStalled: boolean,
  { ledger, heads, now }: { ledger: Ledger; heads: Map<string, Head>; now: number },
): Waiting | null {
  const [first] = stagesOf(definition);
  const { timing } = operatorOf(first);
  const open = stages.flatMap(({ account, units }) => {
    const [end] = openOf(account, units) ?? [];
    // The oldest may be a closed window that a straggler is about to revise.
    return end === undefined
      ? []
      : { end: Math.max(end, publishedOf(account, units)), isDue: end <= account.watermark };
  });
  const end = open.length > 0 && isoOrNull(Math.min(...open.map((each) => each.end)));
  if (!end || !timing) return null;
  if (isStalled) return { end, reason: 'waiting for the pipeline to be mended: see its problems' };
  const awaited = awaitedBy(definition, ledger, new Map(stages.map(({ stateId, units }) => [stateId, units])));
  if (!awaited || open.some(({ isDue }) => isDue)) return { end, reason: 'closing now' };
  const views = viewsOf(heads, stateIdOf(first));
  const { holdUp, wakeAt } = plan(now, timing, awaited, views);
  const unheard = holdUp?.source === undefined ? 0 : unheardSince(views, holdUp.source) + timing.idle - now;
  if (unheard > 0) {
    return {
      end,
      reason: `waiting for the source ${holdUp?.source} to send its first event, or ${inWords(unheard)} more for idle`,
    };
  }
  if (holdUp) {
    const source = holdUp.source === undefined ? '' : `the source ${holdUp.source} on `;
    const behind = holdUp.behind > 0 ? `, ${inWords(holdUp.behind)} behind` : ' to show that it has caught up';
    return { end, reason: `waiting for ${source}shard ${holdUp.shard.replace(/^shardId-0*(?=\d)/, '')}${behind}` };
  }
  if (wakeAt <= now || wakeAt === Infinity) return { end, reason: 'closing now' };
  const left = inWords(wakeAt - now);
  return {
    end,
    reason: timing.time === 'arrival' ? `ends in ${left}` : `waiting for later events, or ${left} of silence`,
  };
}

/** Tallies are as of each shard's newest commit; the rest is as of fire's last turn. */
export async function readStatus(
  needs: Pick<Dependencies, 'pipelines' | 'table' | 'clock' | 'bounds'>,
): Promise<Status> {
  const { pipelines, table, clock } = needs;
  const ledger = await readLedger(table);
  const heads = await mapConcurrently([...ledger.shards], async ([id, head]): Promise<[string, Head]> => {
    return [id, (head.sealed ? undefined : await newestCommit(table, id, head.n))?.head ?? head];
  });
  const live = new Map(heads.filter(([, head]) => !head.sealed));
  const tallyOf = (name: string): Tally =>
    sumTallies([ledger.retired.get(name), ...heads.map(([, head]) => head.tallies.get(name))]);

  const definitions = byStateId(pipelines);
  const statuses = await mapConcurrently(pipelines, async ({ definition }): Promise<[string, PipelineStatus]> => {
    const { name, description, source, sinks } = definition;
    const stages = await mapConcurrently(stagesOf(definition).map(stateIdOf), async (stateId): Promise<StageStatus> => {
      const account = ledger.accounts.get(stateId) ?? emptyAccount();
      return { stateId, account, units: await readCursors(table, stateId, account) };
    });
    const last = stages.at(-1) as StageStatus;
    const cursors = stages.flatMap(({ units }) => units.map(({ cursor }) => cursor));
    const notes = ledger.notes.get(name);
    const stalled = cursors.some((cursor) => isHalted(cursor, boundsOf(needs)));
    const status = {
      ...withReceived(tallyOf(name)),
      watermark: isoOrNull(publishedOf(last.account, last.units)),
      waiting: waitingOf(definition, stages, stalled, { ledger, heads: live, now: clock.now() }),
      stalled,
      owesRows: cursors.some(({ debts }) => debts),
      groups: Math.max(...stages.map(({ units }) => units.length)),
      memory: {
        megabytes: Math.ceil(Math.max(...cursors.map(({ checkpoint }) => checkpoint?.weight ?? 0)) / MB),
        nearLimit: cursors.some(({ checkpoint }) => isNearMemory(checkpoint)),
      },
      revisions: cursors.reduce((sum, { revisions }) => sum + revisions, notes?.revisions ?? 0),
      skipped: cursors.reduce((sum, { skipped = 0 }) => sum + skipped, 0),
      problems: latestProblems([...(notes?.problems ?? []), ...cursors.flatMap(({ problems }) => problems)]),
      description,
      source: source.name,
      sources: sourcesOf(definition).map((each) => each.name),
      kind: operatorOf(definition).kind,
      window: operatorOf(definition).description,
      sinks: sinks.map((sink) => sink.name),
    };
    return [name, status];
  });
  return {
    pipelines: Object.fromEntries(statuses),
    undeployed: [...ledger.accounts].flatMap(([stateId, { isUsed }]) =>
      isUsed && !definitions.has(stateId) ? stateId : [],
    ),
    unrouted: tallyOf(UNROUTED).rejected,
    shards: [...live].map(([id, head]) => ({ id, commits: head.n, caughtUpTo: isoOrNull(head.clock) })),
  };
}
