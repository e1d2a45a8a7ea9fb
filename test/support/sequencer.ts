import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** The longest files. Those that mostly wait alternate with those that compute, so that neither core rests. */
const FIRST = [
  'infra-test/localstack',
  'test/upgrade/upgrade',
  'infra-test/package',
  'infra-test/regroup',
  'test/simulation/simulation',
  'test/bridges/rabbitmq',
  'test/flink/flink',
  'test/e2e/isolation',
  'test/simulation/mutations',
  'infra-test/ministack',
  'test/bridges/rabbitmq-usage',
  'test/cli/run',
  'test/cli/dev-processes',
  'infra-test/rules',
  'test/cli/dev-groups',
  'test/bridges/zmq',
  'test/cli/dev',
  'test/cli/dev-reload',
  'test/cli/sources',
  'test/bridges/mqtt',
  'test/e2e/episodes',
  'test/e2e/examples',
  'infra-test/released-stack',
  'test/e2e/orion',
  'test/e2e/commands',
];

/** A fresh clone has no timings, and a long file that starts last would run alone. */
export class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const first = FIRST.flatMap((name) => files.filter(({ moduleId }) => moduleId.endsWith(`/${name}.test.ts`)));
    return [...new Set([...first, ...(await super.sort(files))])];
  }
}
