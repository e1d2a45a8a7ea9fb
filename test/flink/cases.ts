import { type Random, seeded } from '../support/random.ts';

export const T = 1_700_000_000_000;

export interface Event {
  readonly key: string;
  readonly value: number;
  readonly time: number;
  /** Whether it belongs to a join's other source. */
  readonly isRight?: boolean;
}

/** A window, and after the first stage the keys that it takes. */
export type Shape = ({ gap: number } | { size: number; slide: number; offset: number }) & {
  keys?: 'same' | 'one' | 'parity' | 'merged';
};

/** Durations are in milliseconds, and events in order of arrival. */
export type Case = { outOfOrder: number; events: Event[] } & (
  | { kind: 'window'; first: Shape; lateness: number }
  | { kind: 'stages'; first: Shape; lateness: number; second: Shape }
  | { kind: 'join' | 'left join'; within: number; second?: Shape }
  | { kind: 'enrich' | 'process' }
  | { kind: 'alarm'; above: number; duration: number }
  | { kind: 'silence'; duration: number }
);

/** Most times are multiples of 100 ms, as most durations are, so that they often meet exactly or miss by 1 ms. */
function eventsOf(random: Random, delay: () => number, steps = [0, 100, 100, 300, 1500]): Event[] {
  let now = T;
  return Array.from({ length: 60 }, () => {
    now += random.pick(steps);
    const time = now - delay();
    return { key: random.pick(['a', 'b', 'c']), value: random.int(1, 999), time };
  });
}

/** None is late, some are as far behind the newest as they may be, and many share a time. */
function inTime(random: Random, outOfOrder: number): Event[] {
  const delay = () => Math.min(outOfOrder, random.pick([0, 0, 0, 0, 1, 100, 299, outOfOrder, outOfOrder]));
  return eventsOf(random, delay, [0, 0, 0, 0, 100, 100, 300, 1500]);
}

const withStragglers = (random: Random): Event[] =>
  eventsOf(random, () => random.pick([0, 0, 100, 700, 2000, 6000]) + random.pick([0, 0, 1]));

/** Stragglers near a session that has closed differ on purpose, so these come in time or far too late. */
const forSessions = (random: Random, furthest: number): Event[] =>
  eventsOf(random, () => random.pick([0, 0, furthest, 1e6]));

function fixed(random: Random, ...shapes: [size: number, slide: number][]): Shape {
  const [size, slide] = random.pick(shapes);
  return { size, slide, offset: random.pick([0, 200, -300]) };
}

function firstWindow(random: Random, seed: number): Shape {
  if (seed % 4 === 0) return fixed(random, [1000, 1000]);
  if (seed % 4 === 1) return fixed(random, [1600, 700]);
  return seed % 4 === 2 ? fixed(random, [3000, 500], [2000, 1500]) : { gap: 800 };
}

function secondWindow(random: Random): Shape {
  const keys = random.pick(['same', 'one', 'parity', 'merged'] as const);
  // Whether Flink joins a row at a session's very end depends on the watermark, so with this gap none falls there.
  if (random.chance(0.2)) return { gap: 1550, keys };
  return { ...fixed(random, [500, 500], [1000, 1000], [5000, 5000], [4000, 1000], [2500, 700]), keys };
}

const sided = (random: Random, events: Event[]): Event[] => {
  const share = random.pick([0.3, 0.5, 0.7]);
  const both = events.map((event) => ({ ...event, isRight: random.chance(share) }));
  // One source may be far behind the other.
  const ahead = random.pick([undefined, undefined, true, false]);
  return both.sort((a, b) => Number(b.isRight === ahead) - Number(a.isRight === ahead));
};

type Maker = (random: Random, outOfOrder: number, seed: number) => object;

const MAKERS: Record<Case['kind'], Maker> = {
  window(random, outOfOrder, seed) {
    const first = firstWindow(random, seed);
    // With no lateness, Flink forgets a session that the watermark has just reached, which an event at its end would join.
    return 'gap' in first
      ? { first, lateness: random.pick([1000, 4000]), events: forSessions(random, Math.max(0, outOfOrder - 100)) }
      : { first, lateness: random.pick([0, 1000, 4000]), events: withStragglers(random) };
  },
  stages(random, outOfOrder, seed) {
    const first = firstWindow(random, seed);
    const lateness = random.pick([0, 0, 1000]);
    const events = 'gap' in first ? forSessions(random, outOfOrder + lateness) : withStragglers(random);
    return { first, lateness, second: secondWindow(random), events };
  },
  join: (random, outOfOrder, seed) => ({
    within: [0, 100, 299, 300, 2000][seed % 5],
    ...(seed % 4 === 3 && { second: secondWindow(random) }),
    events: sided(random, inTime(random, outOfOrder)),
  }),
  'left join': (random, outOfOrder, seed) => ({
    within: [0, 300, 2000][seed % 3],
    events: sided(random, inTime(random, outOfOrder)),
  }),
  enrich: (random, outOfOrder) => ({ events: sided(random, inTime(random, outOfOrder)) }),
  process: (random, outOfOrder) => ({ events: inTime(random, outOfOrder) }),
  alarm: (random, outOfOrder) => ({
    above: random.pick([300, 500]),
    duration: random.pick([0, 100, 300, 1500]),
    events: inTime(random, outOfOrder),
  }),
  silence: (random, outOfOrder) => ({
    duration: random.pick([100, 299, 300, 1500]),
    events: inTime(random, outOfOrder),
  }),
};

export const casesOf = (kind: Case['kind'], count: number): Case[] =>
  Array.from({ length: count }, (_, seed) => {
    const random = seeded(`flink ${kind} ${seed}`);
    const outOfOrder = random.pick([0, 400, 1500]);
    return { kind, outOfOrder, ...MAKERS[kind](random, outOfOrder, seed) } as Case;
  });
