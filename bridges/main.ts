// A bridge as a process of its own, set up by environment variables: see docs/bridges.md.
import { createServer } from 'node:http';
import { Logger } from '@aws-lambda-powertools/logger';
import { KinesisClient } from '@aws-sdk/client-kinesis';
import { clientSettings } from '../functions/aws/client-settings.ts';
import { KinesisStream } from '../functions/aws/kinesis-stream.ts';
import { loggerTelemetry } from '../functions/aws/logger-telemetry.ts';
import { DefinitionError } from '../functions/engine/errors.ts';
import type { Bridge } from './bridge.ts';
import { readEnvironment } from './environment.ts';
import { startBridges } from './start.ts';

/** The exit status. */
const WRONG_SETTINGS = 2;

const telemetry = loggerTelemetry(new Logger({ serviceName: 'windrow-bridge' }), () => {});

function serve(bridge: Bridge, healthPort: number): void {
  let before = bridge.health();
  // The alarms count `forwardedLastMinute` and `losses` in these lines.
  function log(message: string): void {
    const now = bridge.health();
    const since = { forwardedLastMinute: now.forwarded - before.forwarded, losses: now.dropped - before.dropped };
    telemetry.info(message, { ...now, ...since });
    before = now;
  }
  setInterval(() => log('Heartbeat'), 60_000);
  async function stop(status: number): Promise<void> {
    await bridge.stop();
    log('Stopped');
    process.exit(status);
  }
  const server = createServer((_, response) => {
    const health = bridge.health();
    response.writeHead(health.problem ? 503 : 200, { 'content-type': 'application/json' }).end(JSON.stringify(health));
  });
  server.listen(healthPort, '127.0.0.1').once('error', ({ message }) => {
    telemetry.error(`The health check has no port (${message}): set WINDROW_HEALTH_PORT to a free one, or 0 for any.`);
    void stop(WRONG_SETTINGS);
  });
  for (const signal of ['SIGTERM', 'SIGINT']) process.once(signal, () => stop(0));
}

try {
  const { stream: name, healthPort, bridges } = readEnvironment(process.env);
  const stream = new KinesisStream(new KinesisClient(clientSettings()), name);
  const identity = `${process.env.AWS_REGION} ${name}`;
  for await (const [, bridge] of startBridges(bridges, { stream, telemetry, identity })) serve(bridge, healthPort);
} catch (error) {
  if (!(error instanceof DefinitionError)) throw error;
  telemetry.error(error.message);
  process.exitCode = WRONG_SETTINGS;
}
