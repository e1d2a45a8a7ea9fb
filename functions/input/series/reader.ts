import type { Declaration } from '../../engine/fields/declaration.ts';
import { type Fields, isFields, looseName, readExactObject } from '../../engine/fields/json.ts';
import { likenessToTime } from '../../engine/fields/parser.ts';
import { isNoValue } from '../../engine/fields/read-field.ts';
import { quoted } from '../../engine/fields/style.ts';
import { joinTime } from '../../engine/fields/times.ts';
import { LIMITS } from '../../engine/limits.ts';
import { InputError } from '../errors.ts';
import type { InputEvent } from '../lines.ts';
import { deviceOf, type InputContext } from '../options.ts';
import { inOrder, noteOrder } from '../table/by-fields.ts';
import { isNumber } from '../table/header.ts';
import { type Entry, eventOf, type Head, type Layout, listOf, MOST_COLUMNS } from '../table/layout.ts';
import { Collisions } from './collisions.ts';
import { type Columns, planColumns } from './columns.ts';
import { notesOn } from './notes.ts';
import { SenMl } from './senml.ts';

/** A reading with an epoch time and a plain value, which the source reads as it is. */
const WIRE_FORMAT = /^[^",{;|\t]+(?:,-?\d+(?:\.\d+)?){2}$/;
const SHAPES_KEPT = 200;
const NAMES_KEPT = 10_000;

/** An object's values by their paths. */
function flatten(object: Fields, prefix = '', into = new Map<string, unknown>()): Map<string, unknown> {
  for (const [name, value] of Object.entries(object)) {
    if (isFields(value) && prefix.length + name.length < LIMITS.keyCharacters)
      flatten(value, `${prefix}${name}.`, into);
    else into.set(prefix + name, value);
  }
  return into;
}

const asText = (cell: unknown): string =>
  typeof cell === 'object' ? (cell === null ? '' : '[…]') : String(cell ?? '').trim();

/** Reads tables and JSON objects of measurements, whatever their columns are, as readings of a key, a value and a time. */
export class SeriesReader {
  readonly #declaration: Declaration;
  readonly #reading: InputContext;
  readonly #hasFlags: boolean;
  readonly #collisions = new Collisions();
  readonly #senMl = new SenMl();
  /** By the names and types of an object's fields. */
  readonly #shapes = new Map<string, Columns | InputError>();
  /** The names that have had a number. Whatever else they hold from then on is a bad reading. */
  readonly #measured = new Set<string>();
  #hasMetKey = false;

  constructor(declaration: Declaration, reading: InputContext) {
    const { key, value, time, device } = reading.options;
    if ((device?.length ?? 0) > LIMITS.keyCharacters) {
      throw new InputError(`the device's name has over ${LIMITS.keyCharacters} characters`);
    }
    this.#declaration = declaration;
    this.#reading = reading;
    this.#hasFlags = (key ?? value ?? time) !== undefined;
  }

  byHeader(head: Head): Layout {
    const { names, sample } = head;
    const columns = this.#plan(head, true);
    const lack = this.#lackOf(columns, names);
    if (lack && sample.length > 0) throw new InputError(lack);
    const twice = columns.values.find((at) => columns.isWide && names.indexOf(names[at] as string) !== at);
    if (twice !== undefined)
      throw new InputError(`two columns are named ${quoted(names[twice] as string)}: rename one`);
    if (!lack) this.#note(columns, head);
    return (row) => this.#entries(names, columns, row.cells, eventOf(row, names.length), false);
  }

  /** For a table with no header, most of whose rows have `width` cells. */
  inOrder(sample: Head['sample'], width: number, hasCommas: boolean): Layout {
    if (this.#hasFlags)
      return this.byHeader({
        names: Array.from({ length: Math.min(width, MOST_COLUMNS) }, (_, at) => String(at + 1)),
        sample,
      });
    const { topic, arrival, timezone, decimal } = this.#reading.options;
    if (width === 3) noteOrder(this.#declaration, this.#reading);
    return (row) => {
      const { event } = row;
      if (hasCommas && (timezone ?? decimal) === undefined && WIRE_FORMAT.test(event.text)) return [{ event }];
      const { cells } = row;
      const [first = '', second = ''] = cells;
      const time = cells.length === 2 && width === 2 ? cells.findLastIndex((cell) => likenessToTime(cell) > 0) : -1;
      if (time >= 0 && isNumber(cells[1 - time] as string)) {
        const device = deviceOf(this.#reading);
        this.#reading.note(
          `there is no header, so the columns are read as a time and a value of ${quoted(device ?? '')}`,
        );
        return [{ event, cells: [device, cells[1 - time], cells[time]] }];
      }
      if (arrival !== undefined && cells.length === 1) return [{ event, cells: [topic, first, arrival] }];
      if (arrival !== undefined && cells.length === 2 && time < 0 && !isNumber(first))
        return [{ event, cells: [first, second, arrival] }];
      return [inOrder(this.#declaration, event, cells, hasCommas, topic)];
    };
  }

  byNames(event: InputEvent): Entry[] {
    let object: Fields;
    try {
      if (event.text.length > LIMITS.eventBytes) return [{ event }];
      object = readExactObject(event.text);
    } catch {
      return [{ event }];
    }
    const resolved = this.#hasFlags ? undefined : this.#senMl.entriesOf(object, event, this.#reading.options.arrival);
    if (resolved) return resolved;
    const fields = flatten(object);
    if (fields.size > MOST_COLUMNS) return [{ event }];
    const [names, cells] = [[...fields.keys()], [...fields.values()]];
    const columns = this.#shapeOf(names, cells);
    if (columns instanceof InputError) return [{ event: { ...event, problem: columns.message } }];
    this.#hasMetKey ||= columns.key.length > 0;
    const goesByTopic = columns.key.length === 0 && this.#reading.options.topic !== undefined;
    // Among readings that name their device, one that does not is a bad one.
    const isNameless = columns.key.length === 0 && this.#hasMetKey && !goesByTopic;
    if (isNameless || (columns.values.length > 0 && this.#lackOf(columns, names))) return [{ event }];
    const entries =
      columns.values.length > 0 ? this.#entries(names, columns, cells, event, this.#isPlain(columns, names)) : [];
    if (entries.length > 0) return entries;
    // The source's parser would blame the missing device.
    return [{ event: goesByTopic ? { problem: 'none of its fields holds a number', ...event } : event }];
  }

  #shapeOf(names: string[], cells: unknown[]): Columns | InputError {
    const shape = JSON.stringify([
      names,
      cells.map((cell) => (typeof cell === 'string' && isNumber(cell) ? '' : typeof cell)),
    ]);
    const known = this.#shapes.get(shape);
    if (known) return known;
    this.#reading.beginPlan();
    if (this.#shapes.size === SHAPES_KEPT) this.#shapes.clear();
    const head = { names, sample: [cells.map(asText)] };
    let columns: Columns | InputError;
    try {
      columns = this.#plan(head, false);
      // The key's own name is that of the wire format, in which it is the whole key. And a message can take no flag.
      const isWhole =
        names[columns.key[0] ?? -1] === this.#declaration.fields[0]?.from[0] || this.#reading.options.isMessage;
      // A number that differs between objects of one time is a counter or a battery's level, not another series.
      columns = { ...columns, telling: isWhole ? [] : columns.telling.filter((at) => typeof cells[at] !== 'number') };
      if (!this.#lackOf(columns, names)) this.#note(columns, head);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      columns = error;
    }
    this.#shapes.set(shape, columns);
    return columns;
  }

  #plan(head: Head, isTable: boolean): Columns {
    for (const flag of ['key', 'value', 'time'] as const) this.#reading.used.add(flag);
    return planColumns(this.#declaration, head, this.#reading.options, isTable);
  }

  /** Whether the source's parser would take the same three fields. */
  #isPlain({ key, values, time, isWide }: Columns, names: readonly string[]): boolean {
    const loose = names.map(looseName);
    const firstOf = (from: readonly string[]): number | undefined =>
      from.map((name) => loose.indexOf(looseName(name))).find((at) => at >= 0);
    const isSame = (columns: readonly number[], field: number): boolean =>
      columns.length === 1 && columns[0] === firstOf(this.#declaration.fields[field]?.from ?? []);
    return !isWide && [key, values, time].every(isSame);
  }

  #lackOf({ key, time, values }: Columns, names: readonly string[]): string | undefined {
    const among = `among ${listOf(names.filter(Boolean))}`;
    if (time.length === 0 && this.#reading.options.arrival === undefined)
      return `no column holds times, ${among}: give --time`;
    if (values.length === 0) return `no column holds numbers, ${among}: give --value`;
    if (key.length > 0 || deviceOf(this.#reading) !== undefined) return undefined;
    return `the table has no urn or device column, ${among}: give --key or --device`;
  }

  #note(columns: Columns, head: Head): void {
    const { options, note } = this.#reading;
    const device = columns.key.length > 0 ? undefined : deviceOf(this.#reading);
    if (options.onNote) notesOn(columns, head, device, options.key !== undefined).forEach(note);
  }

  #keyOf(names: readonly string[], { key, isWide }: Columns, cells: readonly unknown[]): string {
    if (key.length === 0) return deviceOf(this.#reading) as string;
    const parts = key.map((at) => asText(cells[at]));
    const { topic, key: flag } = this.#reading.options;
    // Beside several measurements, an id or name is often that of a channel, which every device's topic has.
    const isChannel = isWide && flag === undefined && /^(id|name)$/i.test(names[key[0] as number] as string);
    return parts.some(Boolean) ? [isChannel && topic !== undefined ? topic : [], parts].flat().join('/') : '';
  }

  #entries(
    names: readonly string[],
    columns: Columns,
    cells: readonly unknown[],
    event: InputEvent,
    isPlain: boolean,
  ): Entry[] {
    const { time, values, isWide, unproven, unused } = columns;
    const measured = this.#measured;
    const telling = columns.telling.filter((at) => !measured.has(names[at] as string));
    const device = this.#keyOf(names, columns, cells);
    const moment =
      time.length > 1
        ? joinTime(time.map((at) => asText(cells[at])))
        : time.length > 0
          ? cells[time[0] as number]
          : this.#reading.options.arrival;
    if (time.length > 0 && !event.problem && device !== '' && asText(moment) !== '')
      this.#collisions.check(names, { ...columns, telling }, cells, device, moment, event.line);
    if (!isWide) return [{ event, cells: [device, cells[values[0] as number], moment], isPlain }];
    // Whatever is wrong with the whole row is not repeated for each of its cells.
    const isLong =
      device.length > LIMITS.keyCharacters ||
      asText(moment).length > LIMITS.keyCharacters ||
      typeof moment === 'object';
    if (isLong || event.problem)
      return [{ event: { ...event, problem: event.problem ?? 'its key is too long, or its time is none' } }];
    return [...values, ...unused.filter((at) => measured.has(names[at] as string))].flatMap((at) => {
      const [name, text] = [names[at] as string, asText(cells[at])];
      if (isNoValue(text) || (unproven.includes(at) && !measured.has(name) && !isNumber(text))) return [];
      if (name.length > LIMITS.keyCharacters)
        throw new InputError(`a column's name has over ${LIMITS.keyCharacters} characters`);
      if (measured.size < NAMES_KEPT) measured.add(name);
      return { event, cells: [device && `${device}/${name}`, cells[at], moment] };
    });
  }
}
