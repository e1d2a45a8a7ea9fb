import { DynamoDBClient, UpdateItemCommand } from '@aws-sdk/client-dynamodb';
import { modelUsage, monthlyBill, totalOf } from '../../cli/cost-model.ts';
import { LOCAL_NAME, startServices } from '../../cli/local/services.ts';
import { DynamoTable } from '../../functions/state/dynamo-table.ts';
import { batchesOf, drive } from './drive.ts';
import { scratch } from './tools.ts';
import { WORKLOADS } from './workloads.ts';

function meteredClient(endpoint: string) {
  const units = { writeUnits: 0, readUnits: 0 };
  const client = new DynamoDBClient({ endpoint });
  const meter =
    (next, { commandName }) =>
    async (call) => {
      const reply = await next({ ...call, input: { ...call.input, ReturnConsumedCapacity: 'TOTAL' } });
      for (const { CapacityUnits } of [reply.output.ConsumedCapacity].flat()) {
        units[/Get|Query/.test(commandName) ? 'readUnits' : 'writeUnits'] += Math.max(1, CapacityUnits);
      }
      return reply;
    };
  client.middlewareStack.add(meter, { step: 'initialize' });
  return { client, units };
}

export async function benchBill() {
  const { job, rate, seconds } = WORKLOADS.billedA;
  const services = await startServices(scratch, 1);
  const { client, units } = meteredClient(services.dynamoUrl);
  const { counts } = await drive(job, batchesOf(WORKLOADS.billedA), new DynamoTable(client, LOCAL_NAME));
  const measured = Object.fromEntries(
    Object.entries({ ...units, ...counts }).map(([name, total]) => [name, total / seconds]),
  );

  // The usual design: one update for each of the 1,000 keys in a batch of 5,000 readings.
  const usual = meteredClient(services.dynamoUrl);
  for (let key = 0; key < 1000; key++) {
    const update = {
      UpdateExpression: 'ADD n :n, amount :sum',
      ExpressionAttributeValues: { ':n': { N: '5' }, ':sum': { N: '107.3' } },
    };
    await usual.client.send(
      new UpdateItemCommand({
        TableName: LOCAL_NAME,
        Key: { pk: { S: `key ${key}` }, sk: { S: 'window' } },
        ...update,
      }),
    );
  }
  await services.stop();

  const load = { rate, keys: 1000, windowSeconds: 300, eventBytes: 40, bridges: 1 };
  const bill = monthlyBill(load, measured);
  return {
    writeUnitsPer1000: (measured.writeUnits * 1000) / rate,
    readUnitsPer1000: (measured.readUnits * 1000) / rate,
    monthlyUsd: totalOf(bill),
    bill,
    usage: { measured, modelled: modelUsage(load) },
    usualDesignWriteUnitsPer1000: usual.units.writeUnits / 5,
  };
}
