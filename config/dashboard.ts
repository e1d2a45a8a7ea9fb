import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { bundle, packageFolder } from './bundling.ts';

const built = (file: string): string =>
  bundle({ entryPoints: [join(packageFolder, 'dashboard', file)], platform: 'browser', format: 'iife', minify: true });

const allowed = (code: string): string => `'sha256-${createHash('sha256').update(code).digest('base64')}'`;

/** The dashboard as one page, which may run only its own script and talk only to its own API. */
export function buildDashboard(): string {
  const [script, style] = [built('main.ts'), built('style.css')];
  const policy = `default-src 'none'; script-src ${allowed(script)}; style-src ${allowed(style)}; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'`;
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1"><title>Windrow</title><link rel="icon" href="data:,">
<style>${style}</style><body><script>${script}</script></body></html>`;
}
