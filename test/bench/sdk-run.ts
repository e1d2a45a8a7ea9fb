// One workload through the handlers, with their state in memory or behind the SDK's clients. Prints CPU times as JSON.
import { S3Objects } from '../../functions/aws/s3-objects.ts';
import { connect } from '../../functions/aws/services.ts';
import { MemoryTable } from '../../functions/state/memory-table.ts';
import { digestOf } from './digest.ts';
import { batchesOf, createRig } from './drive.ts';
import { cpuSeconds } from './usage.ts';
import { WORKLOADS } from './workloads.ts';

/** `resource` names the table, the bucket and the stream. Without it, no client is used. */
const [name, resource] = process.argv.slice(2);
const workload = WORKLOADS[name];
const aws = resource && connect('bench');
const table = aws ? aws.table(resource, new S3Objects(resource)) : new MemoryTable();

/** The rig's stream and timers still get every call, since they drive it. */
function withClients({ stream, timers }) {
  const [kinesis, sqs] = [aws.stream(resource), aws.queue(`${process.env.AWS_ENDPOINT_URL_SQS}/timers`)];
  return {
    stream: {
      listShards: () => kinesis.listShards(),
      put: (entries) => kinesis.put(entries).then(() => stream.put(entries)),
    },
    timers: { send: (messages) => sqs.send(messages).then(() => timers.send(messages)) },
  };
}

const unused = () => ({ aggregate: { calls: 0, cpuSeconds: 0 }, fire: { calls: 0, cpuSeconds: 0 } });
let used = unused();

/** Lambda's runtime parses each event from JSON, within the time that is billed. */
const metered = (handlerName: string, handler) => async (event) => {
  const payload = event && Buffer.from(JSON.stringify(event));
  const before = cpuSeconds();
  await handler(payload && JSON.parse(payload.toString()));
  used[handlerName].cpuSeconds += cpuSeconds() - before;
  used[handlerName].calls++;
};

const batches = [];
for await (const batch of batchesOf(workload)) batches.push(batch);

// The first half is the warm-up.
const rig = createRig([workload.job], table, { metered, replace: aws ? withClients : undefined });
for (const batch of batches.splice(0, batches.length / 2)) await rig.step(batch);
used = unused();
for (const batch of batches) await rig.step(batch);
const figures = structuredClone(used);

while (rig.isBusy()) await rig.step();
console.log(JSON.stringify({ ...figures, ...(await digestOf(workload, table)) }));
