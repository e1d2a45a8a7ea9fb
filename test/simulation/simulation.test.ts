import { it } from 'vitest';
import { isThorough } from '../support/thorough.ts';
import { simulate } from './simulate.ts';

// SEEDS=17 replays one seed, and SEEDS=1-100000 makes a long run.
const [first, last = first] = (process.env.SEEDS ?? (isThorough ? '1-400' : '1-40')).split('-').map(Number);

it(
  `rows and tally equal the oracle's through injected faults, for seeds ${first} to ${last}`,
  async () => {
    for (let seed = first; seed <= last; seed++) {
      await simulate(seed).catch((error) => {
        error.message = `Seed ${seed} (replay it with SEEDS=${seed}): ${error.message}`;
        throw error;
      });
      if (seed % 100 === 0) await new Promise(setImmediate);
    }
  },
  120_000 + (last - first) * 500,
);

it('a round of many turns ends in good time after a death', () => simulate(62_316));
