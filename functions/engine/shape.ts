/**
 * A user's values and accumulators are mostly plain objects of one shape. Code that is compiled for that shape copies
 * and measures them several times sooner than code for any value does, with the same result.
 */
import { CAN_COMPILE, compile, sameFieldsCode } from './compile.ts';
import { LIMITS } from './limits.ts';
import { Measure, type Measured, OVERHEAD, scalarBytes } from './measure.ts';
import { BYTES_A_PART, copyValue, isolate } from './values.ts';

/** Ways to handle the values of one shape. */
export interface Shape {
  readonly copy: typeof copyValue;
  readonly isolate: typeof isolate;
  /** It may look no further than `limit`, which is by default what one event may add to state. */
  measure(value: unknown, limit?: number): Measured;
}

interface Learnt extends Shape {
  fits(value: object): boolean;
}

const ANY_SHAPE: Learnt = {
  fits: () => false,
  copy: copyValue,
  isolate,
  measure: (value, limit = LIMITS.stateBytesPerEvent) => new Measure(limit).add(value),
};

const MOST_FIELDS = 60;
/** A shape is learnt from the unusual object of this number, and then ever more seldom. */
const PATIENCE = 8;

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null;

/** The parts of the code for a sample and the objects within it, each of whose fields is read into a variable. */
class Outline {
  readonly reads: string[] = [];
  readonly checks: string[] = [];
  readonly scalars: string[] = [];
  readonly scope: Record<string, unknown> = {};
  /** What all but the scalars take when they are stored. */
  bytes = 0;

  /** Gives the code of a copy of the object in the variable `name`, unless it is too large or not plain. */
  add(object: Record<string, unknown>, name: string): string | undefined {
    const fields = Object.keys(object);
    if (Object.getPrototypeOf(object) !== Object.prototype || fields.includes('__proto__')) return undefined;
    if (Reflect.ownKeys(object).length > fields.length || this.reads.length + fields.length > MOST_FIELDS)
      return undefined;
    const reads = fields.map((field, at) => `const ${name}_${at} = ${name}[${JSON.stringify(field)}];`);
    this.reads.push(...reads);
    this.scope[`${name}Fields`] = fields;
    this.bytes += fields.reduce((sum, field) => sum + field.length + 3, OVERHEAD);
    this.checks.push(...reads, sameFieldsCode(name, `${name}Fields`, 'return false'));
    const copies = fields.map((field, at) => this.#addField(object[field], `${name}_${at}`));
    if (copies.includes(undefined)) return undefined;
    return `{ ${fields.map((field, at) => `${JSON.stringify(field)}: ${copies[at]}`)} }`;
  }

  #addField(value: unknown, name: string): string | undefined {
    if (isObject(value)) {
      this.checks.push(`if (typeof ${name} !== 'object' || ${name} === null) return false;`);
      return this.add(value, name);
    }
    const types = ['number', 'string', 'boolean'].map((type) => `typeof ${name} !== '${type}'`);
    this.checks.push(`if (${types.join(' && ')} && ${name} != null) return false;`);
    this.scalars.push(name);
    return name;
  }
}

/** Code of a copy that also keeps any field whose key is a symbol, which `fits` cannot see and a user's `add` may read. */
function spreadCode(object: Record<string, unknown>, name: string): string {
  const inner = Object.entries(object).flatMap(([field, value], at) =>
    isObject(value) ? `${JSON.stringify(field)}: ${spreadCode(value, `${name}_${at}`)}` : [],
  );
  return `{ ${[`...${name}`, ...inner]} }`;
}

function learn(sample: Record<string, unknown>): Learnt | undefined {
  const outline = new Outline();
  const copy = outline.add(sample, 'value');
  if (copy === undefined) return undefined;
  const { checks, scalars, bytes, scope } = outline;
  const reads = outline.reads.join(' ');
  const code = `{
    fits(value) { ${checks.join('\n')} return true; },
    copy(value) { ${reads} return ${copy}; },
    isolate(value) { ${reads} return { value: ${spreadCode(sample, 'value')}, bytes: ${(outline.reads.length + 1) * BYTES_A_PART} }; },
    measure(value) {
      ${reads}
      return {
        bytes: ${[bytes, ...scalars.map((name) => `scalarBytes(${name})`)].join(' + ')},
        hasNaN: ${['false', ...scalars.map((name) => `${name} !== ${name}`)].join(' || ')},
      };
    },
  }`;
  return compile(code, { ...scope, scalarBytes });
}

/** Gives a value's shape, which holds until that value is changed. */
export type ShapeOf = (value: unknown) => Shape;

/** For one place where a user's values pass. */
export function shapeFinder(): ShapeOf {
  let usual = ANY_SHAPE;
  let [misses, nextLesson] = [0, CAN_COMPILE ? PATIENCE : Infinity];
  return (value) => {
    if (!isObject(value)) return ANY_SHAPE;
    if (usual.fits(value)) return usual;
    if (++misses < nextLesson) return ANY_SHAPE;
    nextLesson *= PATIENCE;
    usual = learn(value) ?? usual;
    return usual.fits(value) ? usual : ANY_SHAPE;
  };
}
