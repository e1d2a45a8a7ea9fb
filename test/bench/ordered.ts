import { bundled, compare, lambdaNode, mediansOf, pinned } from './tools.ts';

/** Runs one of the benchmark's programs with the heap that Lambda gives fire's 1,536 MB. */
function runner(name: string) {
  const program = bundled(name);
  return (...args: unknown[]) => pinned([...lambdaNode(), '--max-old-space-size=1383', program, ...args.map(String)]);
}

export function benchTimers() {
  const run = runner('timers-run');
  function figuresOf(keys: number, mode: string) {
    const { steps, ...rest } = run(keys, mode);
    const [fire, save] = ['fire', 'save'].map((part) => mediansOf(steps.map((step) => step[part])));
    return { fire, save, worstFireMillis: Math.max(...steps.map((step) => step.fire.cpuMillis)), ...rest };
  }
  const modesOf = (keys: number) => [keys, { warm: figuresOf(keys, 'warm'), cold: figuresOf(keys, 'cold') }];
  return { tenTimersByKeys: Object.fromEntries([1e3, 1e5, 1e6].map(modesOf)) };
}

export function benchOrdered() {
  const run = runner('ordered-run');
  const tenTimes = (name: string) =>
    compare(
      () => run(name, 500, 600),
      () => run(name, 500, 6000),
    );
  return {
    tenTimesTheOrderedEvents: Object.fromEntries(['alarm', 'silence', 'join'].map((name) => [name, tenTimes(name)])),
    joinBehind: { tenMinutes: run('join', 2000, 900, 600), anHour: run('join', 2000, 3900, 3600) },
  };
}
