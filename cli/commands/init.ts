import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { packageFolder } from '../../config/bundling.ts';
import { messageOf } from '../../functions/engine/errors.ts';
import { CommandError } from '../errors.ts';
import { print } from '../output.ts';

type Manifest = Partial<Record<'scripts' | 'dependencies' | 'devDependencies', Record<string, string>>> & {
  type?: string;
};

const TOOLS = ['@types/node', 'aws-cdk', 'aws-cdk-lib', 'constructs', 'tsx', 'typescript', 'vitest'];
const SCRIPTS = {
  start: 'windrow dev',
  test: 'vitest run',
  // With the folder's own tsconfig.json it might write .js files, which would be used in place of later edits.
  typecheck: 'tsc --noEmit',
  deploy: 'cdk bootstrap && cdk deploy',
};
const TSCONFIG = {
  compilerOptions: {
    strict: true,
    module: 'nodenext',
    target: 'es2023',
    types: ['node'],
    noEmit: true,
    skipLibCheck: true,
  },
  exclude: ['node_modules', 'cdk.out'],
};

const textOf = (path: string): string => (existsSync(path) ? readFileSync(path, 'utf8').replace(/^\ufeff/, '') : '');
const asJson = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

function readManifest(folder: string): Manifest {
  const path = join(folder, 'package.json');
  try {
    return { ...JSON.parse(textOf(path) || '{}') };
  } catch (error) {
    throw new CommandError(`${path} cannot be read: ${messageOf(error)}.`);
  }
}

/** Without the test script that `npm init` writes. */
const ownScripts = ({ scripts = {} }: Manifest): Record<string, string> =>
  Object.fromEntries(Object.entries(scripts).filter(([, script]) => !script.includes('no test specified')));

const hasWindrow = ({ dependencies, devDependencies }: Manifest): boolean =>
  'windrow' in { ...dependencies, ...devDependencies };

/** Adds to the folder's package.json, and keeps what it says already. */
function manifestFor(theirs: Manifest): object {
  const versions = readManifest(packageFolder).devDependencies;
  return {
    private: true,
    ...theirs,
    type: 'module',
    scripts: { ...SCRIPTS, ...ownScripts(theirs) },
    // By path, since a package of this name on a registry would be someone else's.
    dependencies: {
      ...(!hasWindrow(theirs) && { windrow: `file:${packageFolder}` }),
      ...theirs.dependencies,
    },
    devDependencies: {
      ...Object.fromEntries(TOOLS.map((tool) => [tool, versions?.[tool]])),
      ...theirs.devDependencies,
    },
  };
}

/** A file whose meaning depends on the `type` in this folder's package.json. */
function firstScriptIn(folder: string): string | undefined {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isFile() && entry.name.endsWith('.js')) return path;
    if (!entry.isDirectory() || /^\.|^node_modules$/.test(entry.name) || existsSync(join(path, 'package.json')))
      continue;
    const found = firstScriptIn(path);
    if (found) return found;
  }
  return undefined;
}

/** Throws if writing `files` there would spoil something. */
function checkFolder(folder: string, files: readonly string[], theirs: Manifest): void {
  if (!existsSync(folder)) return;
  if (!statSync(folder).isDirectory()) throw new CommandError(`${folder} is a file: name an empty folder.`);
  const taken = files.find((file) => existsSync(join(folder, file)));
  if (taken) throw new CommandError(`${join(folder, taken)} exists already: name an empty folder.`);
  const script = theirs.type !== 'module' && existsSync(join(folder, 'package.json')) && firstScriptIn(folder);
  if (!script) return;
  throw new CommandError(
    `The project needs "type": "module" in package.json, which could break ${script}: set that yourself, or name an empty folder.`,
  );
}

/** Adds the lines that a file lacks. A setting that it has, with whatever value, stays. */
function addLines(path: string, lines: readonly string[]): void {
  const text = textOf(path);
  const keyOf = (line: string): string => line.replace(/=.*/, '').trim().replace(/\/$/, '');
  const present = new Set(text.split('\n').map(keyOf));
  const missing = lines.filter((line) => !present.has(keyOf(line)));
  if (missing.length > 0) appendFileSync(path, `${/[^\n]$/.test(text) ? '\n' : ''}${missing.join('\n')}\n`);
}

export async function init(folder: string): Promise<void> {
  const templates = join(packageFolder, 'templates');
  const files = readdirSync(templates);
  const theirs = readManifest(folder);
  checkFolder(folder, files, theirs);
  mkdirSync(folder, { recursive: true });
  cpSync(templates, folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), asJson(manifestFor(theirs)));
  if (!existsSync(join(folder, 'tsconfig.json'))) writeFileSync(join(folder, 'tsconfig.json'), asJson(TSCONFIG));
  // .windrow/ holds the local stack's token.
  addLines(join(folder, '.gitignore'), ['node_modules/', 'cdk.out/', '.windrow/']);
  // A copy and not a link, through which Windrow would look for CDK in its old place, and find another or none.
  if (!hasWindrow(theirs)) addLines(join(folder, '.npmrc'), ['install-links=true']);
  const kept = Object.entries(SCRIPTS).filter(([name, script]) => (ownScripts(theirs)[name] ?? script) !== script);
  await print([
    `Wrote ${files.join(', ')} and package.json.`,
    ...kept.map(([name, script]) => `Your own "${name}" script stays. Windrow's would be: ${script}`),
    'Next: npm install, then npx windrow run hot-rooms rooms-sample.csv, npm test, npm start or npm run deploy.',
    `The tutorial goes on from here: ${join(packageFolder, 'docs', 'tutorial.md')}`,
  ]);
}
