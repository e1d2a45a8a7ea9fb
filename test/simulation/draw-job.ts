import { HOUR } from '../../functions/engine/time/duration.ts';
import type { Random } from '../support/random.ts';
import { type Ailment, hasState, isJoin, type Job, type Rule, type Stage, type Window } from './job.ts';

export function drawWindow(random: Random): Window {
  const [size, slide] = random.pick([
    [2000, 2000],
    [3000, 3000],
    [1600, 700],
    [4000, 1000],
    [700, 1600],
  ]);
  const fixed = { size, slide, offset: random.pick([0, 300]) };
  return random.pick([fixed, fixed, { gap: 1500 }, { every: 2000, ttl: random.pick([undefined, 1, 2000, 5000]) }]);
}

function drawRule(random: Random, mayJoin: boolean): Rule {
  const process: Rule = { kind: 'process', isLarge: random.chance(0.2), isFaulty: random.chance(0.4) };
  const join: Rule = { kind: 'join', within: random.pick([0, 1000, 1000, 4000]), keepsLeft: random.chance(0.5) };
  return random.pick<Rule>([
    ...[process, process, process, process],
    { kind: 'alarm', for: random.pick([0, 500, 2000]) },
    { kind: 'silence', for: random.pick([500, 2000]) },
    ...(mayJoin ? [join, join, join, { kind: 'enrich' } as const, { kind: 'enrich' } as const] : []),
  ]);
}

function drawStage(random: Random, earlier: Stage[], isLast: boolean): Stage {
  const isFirst = earlier.length === 0;
  const isPlain = isLast && random.chance(0.1);
  const isRekeyed = !isFirst && (isPlain || random.chance(0.5));
  const isKeyed = isFirst ? random.chance(0.88) : isRekeyed || earlier.at(-1).isKeyed;
  // Only one stage may read a source.
  const mayJoin = isKeyed && earlier.every(({ other }) => other !== 'second');
  const rule = !isPlain && random.chance(0.4) ? drawRule(random, mayJoin) : undefined;
  const window = isPlain || rule ? undefined : drawWindow(random);
  const aggregate = random.pick(['count', 'max', 'last', 'list', 'list', 'reduce', 'set'] as const);
  const isScored = !['count', 'max'].includes(aggregate) || random.chance(0.4);
  const stage = {
    ...{ window, rule, aggregate, isKeyed, isRekeyed },
    filtersResults: random.chance(0.25),
    top: window && isKeyed && isLast && random.chance(0.3) ? { size: random.int(1, 3), isScored } : undefined,
  };
  if (isJoin(stage)) return { ...stage, other: isFirst && random.chance(0.25) ? 'main' : 'second' };
  return { ...stage, other: isFirst && random.chance(0.15) ? 'second' : undefined };
}

export function drawJob(random: Random, name: string): Job {
  const stages: Stage[] = [];
  const count = random.pick([1, 1, 1, 1, 1, 1, 1, 2, 2, 3]);
  while (stages.length < count) stages.push(drawStage(random, stages, stages.length === count - 1));
  const sink = { name: 'rows', rowsAtOnce: random.pick([undefined, undefined, 2]) };
  return {
    name,
    version: 1,
    stages,
    time: random.pick(['event', 'event', 'event', 'arrival']),
    outOfOrder: random.pick([0, 1000]),
    // Before a later stage it is a delay.
    lateness: stages[0].rule ? 0 : random.pick([0, 2500, count > 1 ? 0 : HOUR]),
    idle: random.pick([1000, 1000, 5000]),
    isPicky: random.chance(0.5),
    sinks: hasState(stages.at(-1)) && random.chance(0.1) ? [] : random.chance(0.1) ? [{ name: 'dead' }, sink] : [sink],
  };
}

/** Only code that runs in fire is ever broken. */
export function drawAilment(random: Random, { stages }: Job): Ailment {
  const stage = random.pick(stages);
  const isCustom = stage.window && ['list', 'reduce', 'set'].includes(stage.aggregate);
  const kinds = [
    hasState(stage) && 'result throws',
    hasState(stage) && 'dies',
    isCustom && 'merge throws',
    isCustom && stage !== stages[0] && 'add throws',
    stage.isRekeyed && 'step throws',
  ] as const;
  return { kind: random.pick(kinds.filter(Boolean)), stage: stages.indexOf(stage), isPartial: random.chance(0.6) };
}
