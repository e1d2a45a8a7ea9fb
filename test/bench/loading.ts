import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundleHandler } from '../../cdk/handler-code.ts';
import { bundle } from '../../config/bundling.ts';
import { median, pinned, scratch } from './tools.ts';

const CLIENTS = { dynamodb: 'DynamoDB', kinesis: 'Kinesis', sqs: 'SQS', 'secrets-manager': 'SecretsManager' };
const ENV = Object.fromEntries(
  ['NAME', 'TABLE', 'BUCKET', 'STREAM', 'TIMERS', 'DELIVERIES'].map((name) => [`WINDROW_${name}`, 'bench']),
);

function bareBundle(clients: Record<string, string>) {
  const contents = Object.entries(clients)
    .map(([name, client]) => `import { ${client}Client } from '@aws-sdk/client-${name}'; new ${client}Client();`)
    .join('\n');
  return bundle({ stdin: { contents, resolveDir: process.cwd() }, minify: true });
}

/** Each handler's time to load, over that of a bundle that only makes the same SDK clients. */
export function benchLoading() {
  const names = ['Aggregate', 'Fire', 'Deliver', 'Api'];
  const codes = [
    bareBundle(CLIENTS),
    bareBundle({ ...CLIENTS, s3: 'S3' }),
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
  const [withoutS3, withS3, ...handlers] = files.map((_, index) => median(rounds.map((round) => round[index])));
  const ratios = names.map((name, index) => [name, handlers[index] / (name === 'Deliver' ? withoutS3 : withS3)]);
  return { loadingRatio: Object.fromEntries(ratios), loadingRatioOfS3: withS3 / withoutS3 };
}
