import { describe, expect, it } from 'vitest';
import { environmentOf, readEnvironment } from '../../bridges/environment.ts';
import { startProcess } from '../support/processes.ts';
import { freePort, recordingServer } from '../support/scratch.ts';

describe("a bridge's process", () => {
  it('reads an empty list of topics as one, so that a PULL socket may have it', () => {
    const zmq = { endpoints: ['tcp://127.0.0.1:5556'], topics: [], pull: true };
    expect(readEnvironment({ ...environmentOf('zmq', zmq), WINDROW_STREAM: 'stream' }).bridges).toEqual({ zmq });
  });

  it('stops, and names the variable, if its health port is taken', async () => {
    const { url } = await recordingServer();
    const { status, stdout, stderr } = await startProcess('bridges/main.ts', [], {
      WINDROW_STREAM: 'stream',
      WINDROW_ZMQ_ENDPOINTS: `tcp://127.0.0.1:${await freePort()}`,
      WINDROW_ZMQ_BIND: 'true',
      WINDROW_HEALTH_PORT: new URL(url).port,
    }).ended;
    expect(stdout + stderr).toMatch(/EADDRINUSE.*set WINDROW_HEALTH_PORT/);
    expect(status).toBe(2);
  });
});
