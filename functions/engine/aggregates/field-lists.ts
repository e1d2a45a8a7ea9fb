/** Objects of one shape, to and from a list of values for each of their fields. */
import { CAN_COMPILE, compile, sameFieldsCode } from '../compile.ts';
import type { Fields } from '../fields/json.ts';

interface FieldLists {
  /** Gives none unless all have these fields, in this order. */
  split(values: readonly unknown[]): unknown[][] | undefined;
  join(lists: readonly (readonly unknown[])[], count: number): Fields[];
}

/** Compiling pays from this many values. */
const LEAST_VALUES = 128;
const MOST_FIELDS = 64;
const SHAPES_KEPT = 64;

export const isRecord = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

const generalLists = (fields: readonly string[]): FieldLists => ({
  split(values) {
    const lists = fields.map((): unknown[] => []);
    for (const value of values) {
      if (!isRecord(value)) return undefined;
      let at = 0;
      for (const field in value) {
        if (field !== fields[at]) return undefined;
        (lists[at++] as unknown[]).push(value[field]);
      }
      if (at < fields.length) return undefined;
    }
    return lists;
  },
  join(lists, count) {
    // A copy of it has every field as its own, even one named `__proto__`.
    const first = Object.fromEntries(fields.map((field, at) => [field, lists[at]?.[0]]));
    const values: Fields[] = [];
    for (let row = 0; row < count; row++) {
      const value = { ...first };
      for (let at = 0; at < fields.length; at++) value[fields[at] as string] = (lists[at] as unknown[])[row];
      values.push(value);
    }
    return values;
  },
});

function compiledLists(fields: readonly string[]): FieldLists {
  const names = fields.map((field) => JSON.stringify(field));
  const lists = names.map((_, at) => `list${at}`);
  const code = `{
    split(values) {
      const [${lists}] = [${lists.map(() => '[]')}];
      for (let row = 0; row < values.length; row++) {
        const value = values[row];
        if (typeof value !== 'object' || value === null) return;
        ${names.map((name, at) => `const list${at}Value = value[${name}];`).join(' ')}
        ${sameFieldsCode('value', 'fields', 'return')}
        ${lists.map((list) => `${list}.push(${list}Value);`).join(' ')}
      }
      return [${lists}];
    },
    join([${lists}], count) {
      const values = [];
      for (let row = 0; row < count; row++) values.push({ ${names.map((name, at) => `${name}: list${at}[row]`)} });
      return values;
    },
  }`;
  return compile(code, { fields });
}

const compiled = new Map<string, FieldLists>();

export function fieldListsFor(fields: readonly string[], count: number): FieldLists {
  // In an object literal, `__proto__` would set the prototype.
  const isOrdinary = fields.length <= MOST_FIELDS && !fields.includes('__proto__');
  if (!CAN_COMPILE || !isOrdinary || count < LEAST_VALUES) return generalLists(fields);
  const name = JSON.stringify(fields);
  const lists = compiled.get(name) ?? compiledLists(fields);
  if (compiled.size === SHAPES_KEPT) compiled.clear();
  compiled.set(name, lists);
  return lists;
}
