import type { Store } from '../../store/store.ts';
import type { Task } from '../../store/task.ts';
import type { Journal } from '../state.ts';
import { type Cells, packCells, unpackCells } from './cells.ts';
import type { Cell } from './rule.ts';

interface Changes {
  readonly cells: unknown;
  readonly forgotten: string[];
}

/** Lists the cells that have changed, each whole. */
export class CellJournal implements Journal {
  /** The keys that have changed since it was last taken. */
  readonly changed = new Set<string>();
  readonly #cells: Cells;
  readonly #store: Store;

  constructor(cells: Cells, store: Store) {
    this.#cells = cells;
    this.#store = store;
  }

  take(): Changes | undefined {
    if (this.changed.size === 0) return undefined;
    const [cells, forgotten] = [new Map<string, Cell>(), [] as string[]];
    for (const key of this.changed) {
      const cell = this.#cells.get(key);
      if (cell) cells.set(key, cell);
      else forgotten.push(key);
    }
    this.changed.clear();
    return { cells: cells.size > 0 ? packCells(cells) : undefined, forgotten };
  }

  *apply(changes: unknown): Task {
    const { cells: packed, forgotten } = changes as Changes;
    const cells = packed ? unpackCells(packed) : new Map<string, Cell>();
    // A group that has been cut has the journal of the whole.
    const keys = [...cells.keys(), ...forgotten].filter((key) => this.#store.holds(key));
    if (keys.length > 0) yield this.#cells.wants(keys);
    for (const key of keys) this.#cells.replace(key, this.#cells.get(key), cells.get(key));
  }
}
