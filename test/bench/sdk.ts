import { deepStrictEqual, ok } from 'node:assert';
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdtempSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { close, listen } from '../../cli/local/servers.ts';
import { LOCAL_NAME, startServices } from '../../cli/local/services.ts';
import { answerAsS3 } from '../support/s3-replies.ts';
import { BATCH_SECONDS } from './drive.ts';
import { bundled, FIRST_CORE, lambdaNode, mediansOf, ROUNDS, scratch } from './tools.ts';
import { WORKLOADS } from './workloads.ts';

/** The client checks each message's digest. */
const acknowledge = ({ Id, MessageBody }) => ({
  Id,
  MessageId: Id,
  MD5OfMessageBody: createHash('md5').update(MessageBody).digest('hex'),
});

/** Fire reads what aggregate wrote, so the table must be real. It is served here, apart from the process that is timed. */
async function withEndpoints(use) {
  const services = await startServices(mkdtempSync(join(scratch, 'sdk-')), 1);
  const sqs = createServer(async (request, response) => {
    const { Entries } = JSON.parse(String(await buffer(request)));
    response.end(JSON.stringify({ Successful: Entries.map(acknowledge) }));
  });
  const objects = new Map<string, Buffer>();
  const s3 = createServer(async (request, response) => answerAsS3(objects, request, await buffer(request), response));
  try {
    return await use({
      AWS_ENDPOINT_URL_DYNAMODB: services.dynamoUrl,
      AWS_ENDPOINT_URL_KINESIS: services.kinesisUrl,
      AWS_ENDPOINT_URL_SQS: await listen(sqs),
      AWS_ENDPOINT_URL_S3: await listen(s3),
    });
  } finally {
    await Promise.all([services.stop(), close(sqs), close(s3)]);
  }
}

async function run(args: string[], env = {}) {
  const command = [...FIRST_CORE, ...lambdaNode(), ...args];
  const { stdout } = await promisify(execFile)('taskset', command, { env: { ...process.env, ...env } });
  return JSON.parse(stdout);
}

const millisACall = ({ aggregate, fire }) => ({
  aggregate: (1000 * aggregate.cpuSeconds) / aggregate.calls,
  fire: (1000 * fire.cpuSeconds) / fire.calls,
});

/** The mean CPU time of each handler's calls, as medians of alternating rounds. */
async function compare(program: string, name: string) {
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    const memory = await run([program, name]);
    const sdk = await withEndpoints((env) => run([program, name, LOCAL_NAME], env));
    ok(memory.rows > 0, `${name} gave no rows`);
    deepStrictEqual([sdk.rows, sdk.digest], [memory.rows, memory.digest], `${name}: the rows differ through the SDK`);
    rounds.push({ memory, sdk });
  }
  const [memory, sdk] = ['memory', 'sdk'].map((side) => mediansOf(rounds.map((each) => millisACall(each[side]))));
  const { aggregate, fire } = rounds[0].sdk;
  return { memory, sdk, fireCallsABatch: fire.calls / aggregate.calls };
}

/** A trickle's calls have almost no events, so what a workload's calls take beyond those is the cost of its events. */
export async function benchSdk() {
  const program = bundled('sdk-run');
  const trickle = await compare(program, 'trickle');
  const sdk = { millisACall: { trickle }, microsAnEvent: {}, cpuOverMemory: {} };
  for (const name of ['A', 'J']) {
    const calls = await compare(program, name);
    const events = (WORKLOADS[name].rate - WORKLOADS.trickle.rate) * BATCH_SECONDS;
    const micros = (handler: string) => (1000 * (calls.sdk[handler] - trickle.sdk[handler])) / events;
    const total = ({ aggregate, fire }) => aggregate + fire * calls.fireCallsABatch;
    sdk.millisACall[name] = calls;
    sdk.microsAnEvent[name] = { aggregate: micros('aggregate'), fire: micros('fire') * calls.fireCallsABatch };
    sdk.cpuOverMemory[name] = total(calls.sdk) / total(calls.memory);
  }
  return { sdk };
}
