import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundleHandler } from '../../cdk/handler-code.ts';
import { bundle } from '../../config/bundling.ts';
import { median, pinned, scratch } from './tools.ts';

const CLIENTS = { dynamodb: 'DynamoDB', kinesis: 'Kinesis', sqs: 'SQS', 'secrets-manager': 'SecretsManager' };
const ENV = Object.fromEntries(
  ['NAME', 'TABLE', 'STREAM', 'TIMERS', 'DELIVERIES'].map((name) => [`WINDROW_${name}`, 'bench']),
);

/** Each handler's time to load, over that of a bundle that only makes the same SDK clients. */
export function benchLoading() {
  const contents = Object.entries(CLIENTS)
    .map(([name, client]) => `import { ${client}Client } from '@aws-sdk/client-${name}'; new ${client}Client();`)
    .join('\n');
  const names = ['Aggregate', 'Fire', 'Deliver', 'Api'];
  const codes = [
    bundle({ stdin: { contents, resolveDir: process.cwd() }, minify: true }),
    ...names.map((name) => bundleHandler(name, 'windrow.config.ts')),
  ];
  const files = codes.map((_, index) => join(scratch, `${index}.cjs`));
  for (const [index, file] of files.entries()) writeFileSync(file, codes[index]);
  const timeOf = (file: string) =>
    pinned(
      [
        process.execPath,
        '-p',
        `const at = performance.now(); require(${JSON.stringify(file)}); String(performance.now() - at)`,
      ],
      ENV,
    );
  const rounds = Array.from({ length: 7 }, () => files.map(timeOf));
  const [bare, ...handlers] = files.map((_, index) => median(rounds.map((round) => round[index])));
  return { loadingRatio: Object.fromEntries(names.map((name, index) => [name, handlers[index] / bare])) };
}
