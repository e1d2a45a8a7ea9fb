import type { Declaration } from '../declaration.ts';
import { compileLayout } from './compile-layout.ts';
import type { DeclaredEvent, Draft, Scan } from './draft.ts';
import type { FieldScanner } from './field.ts';
import { layoutOf } from './layout.ts';
import { type Ending, LayoutTree } from './layout-tree.ts';

/** Learning costs several parses. So after the first `FREE_LESSONS`, it is tried on one in this many unusual objects. */
const LESSON_EVERY = 64;
const FREE_LESSONS = 256;
const MOST_COMPILED = 3;

/**
 * Scans JSON objects by the layouts that it has learnt, of which the most used are compiled. It must be given a topic
 * with every object, or with none.
 */
export class ObjectScanner {
  readonly #declaration: Declaration;
  readonly #fields: readonly FieldScanner[];
  readonly #draft: Draft;
  readonly #tree = new LayoutTree();
  #compiled: Scan[] = [];
  /** How often a layout is used before it is compiled. It rises each time, so that many cannot take turns for ever. */
  #usesToCompile = 8;
  #credit = FREE_LESSONS * LESSON_EVERY;

  constructor(declaration: Declaration, fields: readonly FieldScanner[], draft: Draft) {
    this.#declaration = declaration;
    this.#fields = fields;
    this.#draft = draft;
  }

  scan(view: DataView, from: number, to: number, topic: string | undefined): DeclaredEvent | undefined {
    const compiled = this.#compiled;
    for (let index = 0; index < compiled.length; index++) {
      const event = (compiled[index] as Scan)(view, from, to, topic);
      if (event !== undefined) return event;
    }
    return this.#byTree(view, from, to, topic);
  }

  #byTree(view: DataView, from: number, to: number, topic: string | undefined): DeclaredEvent | undefined {
    const ending = this.#tree.follow(view, from, to, topic) ?? this.#learn(view, from, to, topic);
    if (!ending) return undefined;
    if (++ending.uses >= this.#usesToCompile) {
      ending.uses = 0;
      this.#usesToCompile *= 4;
      const layout = layoutOf(this.#declaration, view, from, to, topic !== undefined);
      if (layout) this.#compiled.push(compileLayout(layout, view, this.#fields, this.#draft));
      this.#compiled = this.#compiled.slice(-MOST_COMPILED);
    }
    return this.#draft.finish();
  }

  #learn(view: DataView, from: number, to: number, topic: string | undefined): Ending | undefined {
    if (++this.#credit < LESSON_EVERY) return undefined;
    this.#credit -= LESSON_EVERY;
    const layout = layoutOf(this.#declaration, view, from, to, topic !== undefined);
    return layout && this.#tree.add(layout, view, this.#fields) ? this.#tree.follow(view, from, to, topic) : undefined;
  }
}
