import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Code } from 'aws-cdk-lib/aws-lambda';
import { bundle, ownModule } from '../config/bundling.ts';
import { buildDashboard } from '../config/dashboard.ts';
import type { HandlerName } from '../config/function-sizes.ts';
import { withAssetFolder } from './assets.ts';

/** A handler with the pipelines of the config in `file`, as one CommonJS module that exports `handler`. */
export function bundleHandler(name: HandlerName, file: string, hasTopics = false): string {
  const own = (module: string): string => JSON.stringify(ownModule(`functions/${module}`));
  const contents = `
    import config from ${JSON.stringify(resolve(file))};
    import { wire, wireObjects, wireSns } from ${own('handlers/wiring')};
    import { create${name}Handler as create } from ${own(`handlers/${name.toLowerCase()}/handler`)};
    export const handler = create({ ...wire(config, ${name === 'Deliver' ? '' : 'wireObjects()'}), ${hasTopics ? '...wireSns(),' : ''} ${name === 'Api' ? `dashboard: () => ${JSON.stringify(buildDashboard())}` : ''} });`;
  return bundle({ stdin: { contents, resolveDir: process.cwd() }, minify: true });
}

export const withHandlerCode = <T>(name: HandlerName, file: string, hasTopics: boolean, use: (code: Code) => T): T =>
  withAssetFolder((folder) => {
    writeFileSync(join(folder, 'index.js'), bundleHandler(name, file, hasTopics));
    return use(Code.fromAsset(folder));
  });
