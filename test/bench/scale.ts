import { bundled, compare, lambdaNode, pinned } from './tools.ts';

export function benchScale() {
  const [program, group] = [bundled('scale-run'), bundled('scale-group')];
  const run = (keys: number, settings: object, ...rest: string[]) =>
    pinned([...lambdaNode(), '--max-old-space-size=6000', program, String(keys), JSON.stringify(settings), ...rest]);

  return {
    oneToSixteenGroups: compare(
      () => run(1e6, { groups: 1 }),
      () => run(1e6, { groups: 16 }),
    ),
    tenTimesTheSessions: compare(
      () => run(3e5, { gap: '30m' }),
      () => run(3e6, { gap: '30m' }),
    ),
    tenMillionKeys: run(1e7, { groups: 16 }, group),
  };
}
