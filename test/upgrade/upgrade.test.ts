import { expect, it } from 'vitest';
import * as today from 'windrow';
import { describeWithFirstRelease } from '../support/first-release.ts';
import { seeded } from '../support/random.ts';
import { isThorough } from '../support/thorough.ts';
import { Account, type Functions } from './account.ts';
import { JOBS, sourceOf } from './jobs.ts';
import { Traffic } from './traffic.ts';
import { expectTheOraclesAnswers } from './verdict.ts';

const ABSENT = Object.keys(JOBS).filter((name) => sourceOf(name) === 'side');
const seeds = (count: number) => Array.from({ length: isThorough ? count : count / 12 }, (_, seed) => seed);

class Killed extends Error {}

function setUp(seed: string) {
  const random = seeded(seed);
  const account = new Account(random);
  const traffic = { main: new Traffic(random), side: new Traffic(random) };
  return {
    random,
    account,
    send: (by: Functions, source: string, newKeys = 0) =>
      by.call(`/events/${source}`, traffic[source].round(account.now, newKeys)),
    pause: (functions) => account.pass(random.int(25_000, 50_000), functions),
    finish: (by: Functions) =>
      expectTheOraclesAnswers(account, by, { main: traffic.main.sent, side: traffic.side.sent }),
  };
}

async function answersOf({ call, list }: Functions) {
  const { received, counted, late, rejected, duplicate } = (await call('/status')).pipelines.sliding;
  const lists = await Promise.all(['results', 'late', 'rejected'].map((what) => list(`/${what}/sliding`)));
  return { received, counted, late, rejected, duplicate, lists };
}

describeWithFirstRelease('a table and stream that the first release wrote', (release) => {
  async function upgrade(seed: number, { parks, dies, newKeys = 0 }) {
    const { random, account, send, pause, finish } = setUp(`upgrade ${seed}`);
    const cursor = () => release.code.readCursor(account.table);
    let old = account.deploy(release.code);
    const round = async (functions: Functions, sources: string[], keys = 0) => {
      for (const source of sources) await send(functions, source, source === 'main' ? keys : 0);
      await pause(functions);
    };

    for (let n = random.int(3, 22); n > 0 || !(await cursor()).checkpoint; n--) {
      await round(old, ['main', 'side'], n === 1 ? newKeys : 0);
      if (n > 2 && random.chance(0.3)) await old.deliver();
    }
    // A fire that lacks a pipeline writes a checkpoint whenever it merges, so only the others leave merged commits.
    const lacking = parks ? ['parked', 'sessions', 'totals', 'ranking'] : [];
    if (parks) old = { ...old, fire: account.deploy(release.code, { without: lacking }).fire };
    do await round(old, ['main', 'side']);
    while (random.chance(0.4) || !(parks || (await cursor()).unsaved));

    await send(old, 'main', newKeys);
    if (dies) {
      const beforeWrite = async (item) => {
        if ((await cursor()).outbox && (item.pk === 'cursor' || random.chance(0.2))) throw new Killed();
      };
      const { fire } = account.deploy(release.code, { without: lacking, beforeWrite });
      await expect(pause({ ...old, fire })).rejects.toThrow(Killed);
      await send(old, 'main');
    }
    await old.aggregate(random.int(0, 1));

    const left = await cursor();
    const states = [...(await release.code.readManifest(account.table, left)).states.values()];
    const parts = states.flatMap((state) => [...state.parts.values()]);
    expect(Math.max(...parts.map(({ isPane, blob }) => (isPane && blob.count) || 0))).toBeGreaterThan(newKeys ? 1 : 0);
    expect(states.some(({ parked }) => parked.length > 0)).toBe(parks);
    expect(left.outbox !== undefined).toBe(dies);
    expect(account.queued.length).toBeGreaterThan(0);

    let current = account.deploy(today, { without: ABSENT });
    expect(await answersOf(current), "before today's fire has run").toEqual(await answersOf(old));
    for (let n = random.int(1, 12); n > 0; n--) await round(current, ['main']);
    for (let n = random.int(2, 8), isFirst = true; n > 0; n--, isFirst = false) {
      if (isFirst || random.chance(0.3)) current = account.deploy(today);
      await round(current, ['main', 'side']);
    }
    await finish(current);
  }

  it.each(seeds(36))("carries on to the oracle's rows, seed %i", (seed) =>
    upgrade(seed, { parks: seed % 3 === 1, dies: seed % 2 === 1 }),
  );

  it('carries on from panes of several chunks', { tags: 'slow' }, () =>
    upgrade(100, { parks: false, dies: true, newKeys: 1500 }),
  );
});

describeWithFirstRelease('old and new functions side by side', (release) => {
  it.each(seeds(24))('lose and double nothing, seed %i', async (seed) => {
    const { random, account, send, pause, finish } = setUp(`mixed ${seed}`);
    const [old, current] = [account.deploy(release.code), account.deploy(today)];
    const shares = { call: 0, aggregate: 0, fire: 0, deliver: 0 };
    const pick = (name: string) => (random.chance(shares[name]) ? current : old);
    const once = (name: string, shard?: number) => {
      const functions = pick(name);
      return functions[name](shard).catch((error) => {
        if (functions === current || !/format version 2/.test(error.message)) throw error;
      });
    };
    const overlapping = (name: string) => (shard?: number) =>
      Promise.all([once(name, shard), random.chance(0.2) && once(name, shard)]);
    const mixed = { aggregate: overlapping('aggregate'), fire: overlapping('fire') };

    const [from, to] = [random.int(1, 14), random.int(4, 12)];
    for (let n = -from; n < to; n++) {
      // Each function is replaced at its own pace, and an old instance may still be given an invocation afterwards.
      for (const name of n < 0 ? [] : Object.keys(shares)) if (random.chance(0.4)) shares[name] = random.next();
      for (const source of ['main', 'side']) await send(pick('call'), source);
      await pause(mixed);
      if (random.chance(0.3)) await once('deliver');
    }
    for (let n = 0; n < 3; n++) {
      for (const source of ['main', 'side']) await send(current, source);
      await pause(current);
    }
    await finish(current);
  });
});
