import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Code } from 'aws-cdk-lib/aws-lambda';
import { bundle, ownModule } from '../config/bundling.ts';

export type HandlerName = 'Aggregate' | 'Fire' | 'Deliver' | 'Api';

/** A handler with the pipelines of `file`, as one CommonJS module that exports `handler`. */
export function bundleHandler(name: HandlerName, file: string): string {
  const own = (module: string): string => JSON.stringify(ownModule(`functions/${module}`));
  const isApi = name === 'Api';
  const contents = `
    import * as pipelines from ${JSON.stringify(resolve(file))};
    import { wire } from ${own('lambda/wiring')};
    import { create${name}Handler as create } from ${own(`handlers/${name.toLowerCase()}`)};
    ${isApi ? `import { tokensFromSecrets } from ${own('lambda/tokens')};` : ''}
    export const handler = create({ ...wire(pipelines), ${isApi ? 'tokens: tokensFromSecrets()' : ''} });`;
  return bundle({ stdin: { contents, resolveDir: process.cwd() }, minify: true });
}

/** Lends `use` the handler's code. CDK copies an asset as the function is made, so the folder can go afterwards. */
export function withHandlerCode<T>(name: HandlerName, file: string, use: (code: Code) => T): T {
  const folder = mkdtempSync(join(tmpdir(), 'windrow-'));
  try {
    writeFileSync(join(folder, 'index.js'), bundleHandler(name, file));
    return use(Code.fromAsset(folder));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
