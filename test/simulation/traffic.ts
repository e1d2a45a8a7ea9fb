import { DAY } from '../../functions/engine/time/duration.ts';
import { createPublisher } from '../../functions/stream/publish.ts';
import type { Random } from '../support/random.ts';
import { SOURCES } from './pipelines.ts';
import type { Scenario } from './scenario.ts';
import type { World } from './world.ts';

const ODD_KEYS = ['__proto__', 'a#b', 'unwanted', 'malformed', 'throws'];

/** The share of sendings in which the second source takes part. */
const SECONDS_SHARE = { steady: 1, behind: 1, sparse: 0.25, idle: 0 };

/** Two of the real producers, which are given some of the same events. An event is `KEY NUMBER TIME [ID]`. */
export class Traffic {
  sent = 0;
  readonly #world: World;
  readonly #random: Random;
  readonly #scenario: Scenario;
  readonly #producers;
  readonly #startedAt: number;

  constructor(world: World, random: Random, scenario: Scenario) {
    this.#world = world;
    this.#random = random;
    this.#scenario = scenario;
    this.#producers = [createPublisher(world), createPublisher(world)];
    this.#startedAt = world.timeline.now;
  }

  key = () =>
    this.#random.chance(0.15) ? this.#random.pick(ODD_KEYS) : `k${this.#random.int(1, this.#scenario.keys)}`;

  send() {
    const { second } = this.#scenario;
    const delay = second === 'behind' ? 4000 : 0;
    const hasSecond = this.#random.chance(SECONDS_SHARE[second]);
    return Promise.all([this.#sendAs(SOURCES.main, 0), hasSecond && this.#sendAs(SOURCES.second, delay)]);
  }

  /** Stragglers for the first windows of all. */
  sendOld = () => this.#publish(SOURCES.main, 4, () => [this.key(), this.#startedAt + this.#random.int(0, 12_000)]);

  /** Enough that every pipeline counts one, even if its windows have gaps. */
  async sendPrompt() {
    const { timeline } = this.#world;
    for (let left = 3; left > 0; left--)
      await Promise.all([this.#publish(SOURCES.main, 1, () => ['k1', timeline.now]), timeline.sleep(530)]);
  }

  /** Events from devices of all kinds: prompt, delayed, a little fast, and absurdly so. */
  #sendAs(source, behindBy: number) {
    const random = this.#random;
    const { keys, fastBy, grain } = this.#scenario;
    const delays = [0, 0, 0, 0, 0, 0, 0, 500, 500, 3000, 3000, 9000, -fastBy, -400 * DAY];
    const now = this.#world.timeline.now - behindBy;
    return this.#publish(source, random.int(1, 3 + keys / 4), () => {
      const time = now - random.pick(delays) - random.int(0, 300);
      return [this.key(), time - (time % grain)];
    });
  }

  #publish(source, count: number, draw: () => [key: string, time: number]) {
    const events = Array.from({ length: count }, () => {
      const [key, time] = draw();
      const id = this.#random.chance(0.5) ? `id${this.sent}` : undefined;
      return { text: [key, this.sent++, time, id ?? []].flat().join(' '), id };
    });
    const copies = this.#random.chance(0.25) ? events.filter(({ id }) => id) : [];
    return Promise.all([this.#producers[0](source, events), this.#producers[1](source, copies)]);
  }
}
