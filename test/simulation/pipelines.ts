import { count, defineSource, from, last, max, pipeline, running, session, sliding } from '../../functions/index.ts';
import { type Ailment, hasState, isJoin, type Job, type Stage, type Window } from './job.ts';
import type { Deployed } from './releases.ts';
import { isAlarming, isKept, isOnLeft, isOnRight, logicOf, newKeyOf, numberOf, scoreOf } from './users-code.ts';

const sourceNamed = (name: string) =>
  defineSource({
    name,
    parse(text) {
      const [key, value, time] = text.split(' ');
      if (key === 'malformed') throw new Error('malformed');
      return { key, value: Number(value), time: Number(time) };
    },
    time: (event) => event.time,
  });

export const SOURCES = { main: sourceNamed('main'), second: sourceNamed('second') };

export const AILMENT = 'the code is broken';

/** Gives `value`, unless the code is broken here, and `luck` is bad. */
type Risk = <Value>(kind: Ailment['kind'], value: Value, luck: number) => Value;

const sorted = (values: Iterable<number>) => [...values].sort((a, b) => a - b);

/** The custom ones change their arguments, and fail only once they have. */
const AGGREGATES: Record<Stage['aggregate'], (windowed, risk: Risk) => unknown> = {
  count: (windowed) => windowed.aggregate(count()),
  max: (windowed) => windowed.aggregate(max((value) => value)),
  last: (windowed) => windowed.aggregate(last((value) => value)),
  reduce: (windowed, risk) => windowed.reduce((a, b) => risk('merge throws', risk('add throws', a + b, b), a + b)),
  list: (windowed, risk) =>
    windowed.aggregate({
      create: () => [],
      add: (all, value) => risk('add throws', all, all.push(value) + value),
      merge: (a, b) => risk('merge throws', a, a.push(...b.splice(0))),
      result: sorted,
    }),
  set: (windowed, risk) =>
    windowed.aggregate({
      create: () => new Set(),
      add: (all, value) => risk('add throws', all.add(value % 5), value),
      merge(a, b) {
        for (const member of b) a.add(member);
        b.clear();
        return risk('merge throws', a, a.size);
      },
      result: sorted,
    }),
};

function windowOf(window: Window) {
  if ('gap' in window) return session(window.gap);
  if ('every' in window) return running(window.every, { ttl: window.ttl });
  return sliding(window.size, window.slide, { offset: window.offset });
}

function valuesOf(flow, { isPicky }: Job, { isKeyed }: Stage) {
  const events = flow.filter(({ key }) => (key === 'throws' && isPicky ? JSON.parse('{') : key !== 'unwanted'));
  return (isKeyed ? events.keyBy(({ key }) => key) : events).map(({ value }) => value);
}

function ruled(values, other, { rule, other: source }: Stage, options, edition: string) {
  if (rule.kind === 'process') return values.process(logicOf(rule, edition), options);
  if (rule.kind === 'alarm') return values.alarm({ when: isAlarming, for: rule.for }, options);
  if (rule.kind === 'silence') return values.silence(rule.for, options);
  const [left, right] = source === 'main' ? [values.filter(isOnLeft), other.filter(isOnRight)] : [values, other];
  if (rule.kind === 'enrich') return left.enrich(right, options);
  return left.join(right, { within: rule.within, keep: rule.keepsLeft ? 'left' : undefined }, options);
}

/** Adds stage number `at` to a source's values, or to the rows of the stage before. */
function withStage(before, at: number, { job, groups, edition = 'a' }: Deployed, die?: () => void) {
  const { stages, time, outOfOrder, lateness, idle, ailment } = job;
  const stage = stages[at];
  const { window, top } = stage;
  const risk: Risk = (kind, value, luck) => {
    if (!die || ailment.stage !== at || ailment.kind !== kind || (ailment.isPartial && luck % 2 === 1)) return value;
    if (kind !== 'dies') throw new Error(AILMENT);
    die();
    return value;
  };
  const other = stage.other && valuesOf(from(SOURCES[stage.other]), job, stage);
  let values = at === 0 ? before : before.map(numberOf);
  if (stage.isRekeyed) values = values.keyBy(newKeyOf).map((value) => risk('step throws', value, value));
  if (other && !isJoin(stage)) values = values.union(other);
  if (!hasState(stage)) return values;

  const clock = at === 0 && { time, outOfOrder, idle, ...(window && { allowedLateness: lateness }) };
  const options = { ...clock, groups: groups[at] };
  let rows = window
    ? AGGREGATES[stage.aggregate](values.window(windowOf(window), options), risk)
    : ruled(values, other, stage, options, edition);
  if (ailment) rows = rows.filter((row) => risk('dies', risk('result throws', true, scoreOf(row)), scoreOf(row)));
  if (stage.filtersResults) rows = rows.filter(isKept);
  return top ? rows.top(top.size, top.isScored ? scoreOf : undefined) : rows;
}

function build(deployed: Deployed, die?: () => void) {
  const { job } = deployed;
  const values = valuesOf(pipeline(job.name, { version: job.version }).from(SOURCES.main), job, job.stages[0]);
  return job.stages
    .reduce((before, _, at) => withStage(before, at, deployed, die), values)
    .to(...job.sinks.map((sink) => ({ ...sink, send: async () => {} })));
}

const healthy = new WeakMap<Deployed, ReturnType<typeof build>>();

/** The pipeline as a user would write it. It is broken only if it is given a way to `die`, as it is in fire. */
export function pipelineFor(deployed: Deployed, die?: () => void) {
  if (deployed.isBroken && die) return build(deployed, die);
  return healthy.get(deployed) ?? healthy.set(deployed, build(deployed)).get(deployed);
}
