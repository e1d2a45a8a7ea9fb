import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { seeded } from '../support/random.ts';
import { scratchFolder } from '../support/scratch.ts';
import { MUTATIONS } from './mutations.ts';
import { drawScenario } from './scenario.ts';

const TRIES = 400;

async function simulationWith(file: string, from: string | RegExp, to: string) {
  const outfile = join(scratchFolder(), 'simulate.cjs');
  let isChanged = false;
  const setup = (plugin) =>
    plugin.onLoad({ filter: new RegExp(`functions/.*${file}\\.ts$`) }, ({ path }) => {
      const source = readFileSync(path, 'utf8');
      const contents = source.replace(from, to);
      isChanged = contents !== source;
      return { contents, loader: 'ts' };
    });
  const plugins = [{ name: 'mutation', setup }];
  await build({ entryPoints: ['test/simulation/simulate.ts'], bundle: true, platform: 'node', outfile, plugins });
  expect(isChanged, `${file} no longer holds ${from}`).toBe(true);
  return createRequire(import.meta.url)(outfile).simulate;
}

describe('the simulation fails', { tags: 'slow' }, () => {
  it.each(MUTATIONS.map((each) => [each.name, each]))('if %s', async (_, mutation) => {
    const { file, from, to, shows = () => true } = mutation;
    const simulate = await simulationWith(file, from, to);
    // Changed code that merely crashes shows nothing.
    let isCaught = false;
    for (let seed = 1, tries = 0; tries < TRIES && !isCaught; seed++) {
      if (!shows(drawScenario(seeded(seed)))) continue;
      tries++;
      isCaught = await simulate(seed).catch(({ code, message }) => code === 'ERR_ASSERTION' || message === 'mutant');
    }
    expect(isCaught).toBe(true);
  });
});
