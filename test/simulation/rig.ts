import type { Random } from '../support/random.ts';
import { apiFor } from './api.ts';
import { Lambda } from './lambda.ts';
import { Releases } from './releases.ts';
import { drawScenario } from './scenario.ts';
import { Traffic } from './traffic.ts';
import { Witness } from './witness.ts';
import { World } from './world.ts';

/** All the parts of one run. */
export function setUp(random: Random) {
  const scenario = drawScenario(random);
  const world = new World(random, scenario.shards, scenario.hasObjects);
  const releases = new Releases(random, scenario);
  const { bounds } = scenario;
  const apis = new Map();
  world.drag = scenario.drag;
  return {
    random,
    scenario,
    world,
    releases,
    timeline: world.timeline,
    witness: new Witness(world, releases),
    lambda: new Lambda(world, random, scenario, releases),
    traffic: new Traffic(world, random, scenario),
    /** That of the current release, which stays warm, and for which time stands still. */
    api() {
      const { current } = releases;
      const services = { table: world.memory, clock: { now: () => world.timeline.now }, bounds };
      return apis.get(current) ?? apis.set(current, apiFor(current, services)).get(current);
    },
  };
}

export type Rig = ReturnType<typeof setUp>;
