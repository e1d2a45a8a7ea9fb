import { ok } from 'node:assert/strict';
import { MINUTE, SECOND } from '../../functions/engine/time/duration.ts';
import { textOf } from '../oracles/rows.ts';
import { checkSinks, expectedRows, lacking } from './check-rows.ts';
import { checkProblems } from './check-status.ts';
import { hasState, isSession, isTimed, storesRows } from './job.ts';
import { type Deployed, inFire } from './releases.ts';
import type { Rig } from './rig.ts';

const LONGEST = 15 * MINUTE;

/** Nothing is left for fire to do, or nothing that it can. */
function isSettled({ job, groups, isBroken }: Deployed, status) {
  if (isBroken || status.received === 0) return status.stalled || !status.waiting;
  const isShared = (stage) => hasState(stage) && stage.isKeyed && !(stage.top && isSession(stage));
  const most = Math.max(...job.stages.map((stage, at) => (isShared(stage) ? groups[at] : 1)));
  return !status.waiting && !status.stalled && !status.owesRows && status.groups === most;
}

/** How long after it is due a row may come. */
function patienceFor({ job }: Deployed, { releases, witness, scenario }: Rig, isDisturbed: boolean) {
  const usual = 2 * job.idle + 20 * SECOND;
  if (!isDisturbed) return usual;
  const mayBeSetApart =
    witness.mishaps.get(job.name) >= 2 || releases.historyOf(job.name).some((each) => each.isBroken);
  // One sweep makes up for a lost wake-up, and another pipeline may kill that one.
  const sweeps = scenario.jobs.some(({ ailment }) => ailment?.kind === 'dies') ? 2 : 1;
  // A suspect has one turn in each invocation, and another instance first leaves it 2 s to the one that had it.
  const waits = (witness.suspectTurns.get(job.name) ?? 0) * 3 * SECOND;
  return usual + waits + 2 * scenario.timeLimit + sweeps * MINUTE + (mayBeSetApart ? 6 * MINUTE : 0);
}

function checkPrompt(deployed: Deployed, rig: Rig, since: number, isDisturbed: boolean) {
  const { job } = deployed;
  const { witness } = rig;
  const patience = patienceFor(deployed, rig, isDisturbed);
  for (const { at, end, text } of witness.sentTo(job.name, 'rows').filter((row) => row.at > since)) {
    const delay = at - Math.max(since, isTimed(job) ? witness.closing.dueAt(job, end) : since);
    ok(delay <= patience, `${job.name} sent ${text} ${delay} ms after it was due`);
  }
}

async function checkReported({ job }: Deployed, status, { witness, lambda, timeline, api }: Rig) {
  const rows = storesRows(job)
    ? await api().allPages(`/results/${job.name}`, { limit: 1000 })
    : witness.sentTo(job.name, 'rows');
  if (lacking(expectedRows(witness, [job]).map(textOf), rows.map(textOf)).length === 0) return;
  ok(
    (status.stalled || status.owesRows) && status.problems.length > 0,
    `${job.name} lacks rows, and its status is silent`,
  );
  const { alarms } = witness;
  await lambda.sweep();
  await timeline.idle();
  ok(witness.alarms > alarms, `${job.name} lacks rows, and there is no alarm`);
}

/**
 * No more faults or events. Every healthy pipeline must give all its rows in good time, and then ticks and timers must
 * stop. The sweep helps only if it `isDisturbed`: by faults, a deployment, or a pipeline that is broken.
 */
export async function calm(rig: Rig, isDisturbed: boolean) {
  const { world, timeline, lambda, releases, witness } = rig;
  Object.assign(world, { faultRate: 0, slowRate: 0 });
  Object.assign(lambda, { isRough: false, killRate: 0 });
  lambda.retireOldReleases();
  lambda.stall([]);
  const since = timeline.now;
  const deployed = inFire(releases.current);
  const needsSweeps = () => isDisturbed || witness.mishaps.size > 0 || deployed.some(({ isBroken }) => isBroken);
  let status = {};
  for (let sweepAt = since + MINUTE, sweeps = 0; ; sweepAt += MINUTE) {
    if ((await timeline.idle(sweepAt)) && (sweeps > 0 || !needsSweeps())) {
      status = await rig.api().get('/status');
      checkProblems(status, releases, witness);
      const busy = deployed.find((each) => !isSettled(each, status.pipelines[each.job.name]));
      if (!busy) break;
      ok(
        needsSweeps() && sweepAt < since + LONGEST,
        `fire rests at ${JSON.stringify(status.pipelines[busy.job.name])}`,
      );
    }
    ok(sweepAt <= since + LONGEST, 'ticks and timers never stop');
    if (!needsSweeps()) continue;
    await timeline.sleep(Math.max(0, sweepAt - timeline.now));
    void lambda.sweep();
    sweeps++;
  }
  for (const each of deployed) {
    const { job, isBroken } = each;
    if (isBroken) await checkReported(each, status.pipelines[job.name], rig);
    else if (releases.jobsNamed(job.name).length === 1) {
      checkSinks([job], witness);
      checkPrompt(each, rig, since, needsSweeps());
    }
  }
}
