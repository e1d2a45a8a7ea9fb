import { readdirSync, readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';

export const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

export interface Block {
  /** The nearest heading above it. */
  readonly heading: string;
  readonly language: string;
  readonly text: string;
  /** The name that a first line such as `// jobs.ts` gives it. */
  readonly file: string | undefined;
}

/** A page's fenced blocks, in order. */
export function blocksOf(page: string): Block[] {
  const blocks: Block[] = [];
  let heading = '';
  for (const [, title, language, text] of readFileSync(page, 'utf8').matchAll(/^#+ ([^\n]+)|^```(\w*)\n(.*?)^```/gms)) {
    if (title) heading = title;
    else blocks.push({ heading, language, text, file: /^\/\/ ([\w.-]+\.ts)\n/.exec(text)?.[1] });
  }
  return blocks;
}

/** The blocks of TypeScript that stand alone. The tutorial's run with its commands, in infra-test/package.test.ts. */
export const MODULES = PAGES.filter((page) => page !== 'docs/tutorial.md').flatMap((page) =>
  blocksOf(page).flatMap((block, at, blocks) =>
    block.language === 'ts' ? [{ page, ...block, after: blocks.slice(at + 1) }] : [],
  ),
);

/** Runs an example in this process, and gives its exports. It may import only from `packages`. */
export function evaluate(text: string, packages: Record<string, object>) {
  const module = { exports: {} };
  const { code } = transformSync(text, { loader: 'ts', format: 'cjs' });
  const require = (name: string) => {
    if (name in packages) return packages[name];
    throw new Error(`The example imports ${name}`);
  };
  new Function('module', 'require', code)(module, require);
  return module.exports;
}

/** What an example is of, which decides the test that runs it. */
export function kindOf({ text }: { text: string }) {
  const kinds = {
    construct: /from 'windrow\/cdk'/,
    test: /from 'vitest'/,
    config: /^export default defineConfig\(/m,
    pipeline: /^export default pipeline\(/m,
    source: /^export const \w+ = (source|defineSource)\(/m,
    sink: /^export (default \w+\.to\(|const \w+: Sink)/m,
  };
  return Object.keys(kinds).find((kind) => kinds[kind].test(text));
}

export const modulesOf = (kind: string) => MODULES.filter((each) => kindOf(each) === kind);
