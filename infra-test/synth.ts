import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { App } from 'aws-cdk-lib';
import { afterAll, vi } from 'vitest';
import { WindrowStack } from 'windrow/cdk';
import * as bundling from '../config/bundling.ts';

export const BRIDGES = `
  zmq: { endpoints: ['tcp://127.0.0.1:5556'] },
  rabbitmq: { url: 'amqps://user@127.0.0.1', queue: 'readings', passwordSecret: 'broker' },`;

export const GROUPS =
  'pipelines: [w.sensorAverage.with({ groups: 4 }), w.topAddresses.with({ groups: 3 }), w.userReport],';

const folder = mkdtempSync(join(tmpdir(), 'windrow-cdk-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** A config file with these fields, which may use the package's exports as `w`. */
export function configFile(fields: string) {
  const file = join(mkdtempSync(join(folder, 'config-')), 'config.ts');
  writeFileSync(
    file,
    `import * as w from 'windrow'; export default { pipelines: w.defaultPipelines, ...{ ${fields} } };`,
  );
  return file;
}

/**
 * From now on, each handler and the bridge are bundled once, and later stacks get that code whatever their config.
 * It is for tests that read only the template: bundling is most of what a stack costs.
 */
export function reuseBundles() {
  const { bundle } = bundling;
  const made = new Map<string, string>();
  vi.spyOn(bundling, 'bundle').mockImplementation((options) => {
    // Only what is deployed is minified.
    if (!options.minify) return bundle(options);
    const key = JSON.stringify(options).replace(/config-\w+/g, '');
    if (!made.has(key)) made.set(key, bundle(options));
    return made.get(key);
  });
}

export const newApp = () => new App({ outdir: mkdtempSync(join(folder, 'out-')) });

export function stackWith(fields: string) {
  const app = newApp();
  return { app, stack: new WindrowStack(app, 'Test', { config: configFile(fields) }) };
}
