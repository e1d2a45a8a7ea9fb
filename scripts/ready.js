// Lets `npm start` and `npm test` work in a fresh clone: installs if need be, and builds.
import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

const installed = changedAt('node_modules/.package-lock.json') >= changedAt('package-lock.json');
execSync(installed ? 'npm run --silent build' : 'npm ci --include=dev', { stdio: 'inherit' });
