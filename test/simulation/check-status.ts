import { deepEqual, equal, ok } from 'node:assert/strict';
import type { Api } from './api.ts';
import type { Job } from './job.ts';
import { AILMENT } from './pipelines.ts';
import type { Releases } from './releases.ts';
import type { Witness } from './witness.ts';

/** What may be reported of a pipeline, given what has been done to it. */
function causesOf(name: string, releases: Releases, witness: Witness) {
  const history = releases.historyOf(name);
  const hasSkipped = releases.jobsNamed(name).some((job) => witness.oracle.skippedBy(job) > 0);
  return [
    history.some(({ isBroken }) => isBroken) && AILMENT,
    ...(hasSkipped ? ['was left as it was', 'has lost its timer'] : []),
    witness.mishaps.get(name) >= 2 && 'ran out of memory or time twice',
    releases.jobsNamed(name).length > 1 && 'was redeployed with another',
  ].filter(Boolean);
}

export function checkProblems({ pipelines }, releases: Releases, witness: Witness) {
  for (const [name, { problems }] of Object.entries(pipelines)) {
    const causes = causesOf(name, releases, witness);
    for (const { message } of problems) {
      ok(
        causes.some((cause) => message.includes(cause)),
        `${name} has a problem with no cause: ${message}`,
      );
    }
  }
  const hasCause = releases.all[0].pipelines.some(({ job }) => causesOf(job.name, releases, witness).length > 0);
  // An older release may go on running a state that has been dropped.
  const hasDropped = releases.current.dropState.length > 0;
  ok(hasCause || hasDropped || witness.alarms === 0, 'the alarm was raised with no cause');
}

export function checkTally(name: string, status, { oracle }: Witness) {
  for (const [outcome, { length }] of Object.entries(oracle.outcomesOf(name))) {
    equal(status[outcome], length, `${name} has ${status[outcome]} events ${outcome}, and not ${length}`);
  }
  const { counted, filtered, late } = oracle.outcomesOf(name);
  const taken = [...counted, ...filtered, ...late];
  equal(new Set(taken).size, taken.length, `${name} was given an event twice`);
}

/** Each call that failed is counted once, and reported. `job` is the version that is deployed. */
export function checkSkipped(job: Job, { skipped, problems }, { oracle }: Witness) {
  equal(skipped, oracle.skippedBy(job), `${job.name} has skipped ${skipped} calls, and not ${oracle.skippedBy(job)}`);
  ok(skipped === 0 || problems.length > 0, `${job.name} has skipped calls, and its status is silent`);
}

export async function checkLists(api: Api, name: string, { oracle }: Witness, limit: number) {
  for (const list of ['late', 'rejected']) {
    const listed = await api.allPages(`/${list}/${name}`, { limit });
    deepEqual(listed.map(({ text }) => text).sort(), oracle.outcomesOf(name)[list].toSorted());
  }
}
