import { type Declaration, TOPIC } from '../../engine/fields/declaration.ts';
import { looseName, readExactObject } from '../../engine/fields/json.ts';
import { cellsIn } from '../../engine/fields/parser.ts';
import { isCrowded } from '../crowding.ts';
import type { InputEvent } from '../lines.ts';
import type { InputContext } from '../options.ts';
import { type Entry, listOf } from './layout.ts';

const SURVEYED = 300;
/** A date or a number whose form other lines may settle. */
const DOUBTFUL = /"\s*\d\d?[-/. ]+\d\d?[-/. ]+\d|"[-+]?\d+,\d+"/;

/** Reads JSON objects by the declared fields. Most are left to the parser as they are. */
export class ObjectReader {
  readonly #declaration: Declaration;
  readonly #reading: InputContext;
  /** Of the first objects: the fields that none has had, and the names that they hold. */
  readonly #absent: Set<string>;
  readonly #names = new Set<string>();
  #surveyed = 0;

  constructor(declaration: Declaration, reading: InputContext) {
    this.#declaration = declaration;
    this.#reading = reading;
    this.#absent = new Set(declaration.fields.map(({ name }) => name));
  }

  entryOf(event: InputEvent): Entry {
    const { timezone, dateOrder, decimal, topic, onNote } = this.#reading.options;
    const surveys = onNote !== undefined && this.#surveyed < SURVEYED;
    if (!(surveys || (timezone ?? dateOrder ?? decimal) || DOUBTFUL.test(event.text)) || isCrowded(event.text))
      return { event };
    try {
      const object = readExactObject(event.text);
      const cells = cellsIn(object, event.text, this.#declaration, topic);
      if (surveys) this.#survey(Object.keys(object), cells);
      return { event, cells, isPlain: true };
    } catch {
      return { event };
    }
  }

  end(): void {
    if (this.#surveyed > 0 && this.#surveyed < SURVEYED) this.#note();
  }

  #survey(names: readonly string[], cells: readonly unknown[]): void {
    for (const name of names.slice(0, 100)) this.#names.add(name);
    for (const [at, { name }] of this.#declaration.fields.entries())
      if (cells[at] !== undefined) this.#absent.delete(name);
    if (++this.#surveyed === SURVEYED) this.#note();
  }

  #note(): void {
    const starts = this.#declaration.fields.flatMap(({ name, from }) =>
      from.flatMap((each) =>
        each === TOPIC ? [name] : [each, ...each.split(',').map((path) => path.split('.')[0] as string)],
      ),
    );
    const read = new Set(starts.map(looseName));
    const unused = [...this.#names].filter((name) => !read.has(looseName(name)));
    const parts = [
      this.#absent.size > 0 ? `its first objects have no ${listOf([...this.#absent])}` : [],
      unused.length > 0 ? `unused: ${listOf(unused)}` : [],
    ].flat();
    if (parts.length > 0) this.#reading.note(parts.join('; '));
  }
}
