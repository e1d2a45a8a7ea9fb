import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decode, encode } from '../functions/state/codec.ts';
import { CommandError } from './errors.ts';

/** Keeps values in a temporary file. Where the system allows, the file has no name, so that not even a kill leaves it. */
export class Spool {
  #file: { readonly folder: string; readonly descriptor: number } | undefined;
  #length = 0;

  /** Gives the way to get the value back. */
  readonly stow = (value: unknown): (() => unknown) => {
    const data = encode(value);
    const [at, { length }] = [this.#length, data];
    try {
      this.#file ??= open();
      writeFileSync(this.#file.descriptor, data);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      throw new CommandError(
        `A long input needs room in ${tmpdir()}, which gave ${code}: set TMPDIR to another folder.`,
      );
    }
    this.#length += length;
    return this.#fetcher(at, length);
  };

  /** Gives a spool to `work`, for as long as it runs. */
  static async during(work: (spool: Spool) => Promise<void>): Promise<void> {
    const spool = new Spool();
    try {
      await work(spool);
    } finally {
      spool.#close();
    }
  }

  #close(): void {
    if (!this.#file) return;
    closeSync(this.#file.descriptor);
    rmSync(this.#file.folder, { recursive: true, force: true });
  }

  #fetcher(at: number, length: number): () => unknown {
    return () => {
      const data = Buffer.allocUnsafe(length);
      readSync(this.#file?.descriptor as number, data, 0, length, at);
      return decode(data);
    };
  }
}

function open(): { folder: string; descriptor: number } {
  const folder = mkdtempSync(join(tmpdir(), 'windrow-'));
  const descriptor = openSync(join(folder, 'spool'), 'w+');
  if (process.platform !== 'win32') rmSync(folder, { recursive: true });
  return { folder, descriptor };
}
