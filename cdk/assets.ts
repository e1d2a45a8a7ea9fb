import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Lends `use` an empty folder. CDK copies an asset as it is made, so the folder can go afterwards. */
export function withAssetFolder<T>(use: (folder: string) => T): T {
  const folder = mkdtempSync(join(tmpdir(), 'windrow-'));
  try {
    return use(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
