import { binaryFrom, bytesOf, elementsOf, isBinary, kindOf } from './binary.ts';
import { LIMITS } from './limits.ts';
import { abandon, isPromise } from './promises.ts';
import type { Json } from './row.ts';

export const isPlainObject = (value: object): value is Record<string, unknown> => {
  const prototype = Object.getPrototypeOf(value);
  // The last test lets in objects of another realm, which test runners make.
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
};

export function checkDepth(depth: number): void {
  if (depth > LIMITS.depth) throw new Error(`a value refers to itself, or is nested over ${LIMITS.depth} deep`);
}

function refusePromise(value: unknown): void {
  if (!isPromise(value)) return;
  abandon(value);
  throw new Error('a value holds a promise: work it out at once, with no async or await');
}

/** Throws for a value that state cannot hold, saying what it is. */
export function refuseToStore(value: unknown): never {
  refusePromise(value);
  const kind = typeof value === 'object' ? value?.constructor?.name || 'class instance' : typeof value;
  throw new Error(`a ${kind} cannot be stored: use plain objects, arrays, typed arrays, Map, Set or Date`);
}

interface Copying {
  /** What stands in the copy for a value that state cannot hold. */
  other(value: unknown): unknown;
  /** About the memory that the copy takes. Texts are shared, and take none. */
  bytes: number;
}

export const BYTES_A_PART = 8;

const isOwnCopy = (value: unknown): boolean =>
  typeof value === 'object' ? value === null : typeof value !== 'function' && typeof value !== 'symbol';

/** `fields` is a shallow copy, in which a field named `__proto__` is still a field. */
function deepen(fields: Record<string, unknown>, how: Copying, depth: number): unknown {
  for (const field in fields) {
    const value = fields[field];
    if (isOwnCopy(value)) how.bytes += BYTES_A_PART;
    else fields[field] = copy(value, how, depth + 1);
  }
  return fields;
}

function copyCollection(value: object, how: Copying, depth: number): unknown {
  const inner = (each: unknown): unknown => copy(each, how, depth + 1);
  if (Array.isArray(value)) return Array.from(value, inner);
  if (value instanceof Map) return new Map(Array.from(value, ([key, each]) => [inner(key), inner(each)]));
  if (value instanceof Set) return new Set(Array.from(value, inner));
  if (value instanceof Date) return new Date(value);
  if (isPlainObject(value)) return deepen({ ...value }, how, depth);
  if (!isBinary(value)) return how.other(value);
  how.bytes += value.byteLength;
  return binaryFrom(kindOf(value), bytesOf(value));
}

function copy(value: unknown, how: Copying, depth: number): unknown {
  how.bytes += BYTES_A_PART;
  if (isOwnCopy(value)) return value;
  if (typeof value !== 'object' || value === null) return how.other(value);
  checkDepth(depth);
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) return deepen({ ...value }, how, depth);
  if (prototype === null) return deepen(Object.assign(Object.create(null), value), how, depth);
  return copyCollection(value, how, depth);
}

/** A deep copy. It throws for anything that state cannot hold, so whatever it copies can be stored. */
export const copyValue = <T>(value: T): T => copy(value, { other: refuseToStore, bytes: 0 }, 0) as T;

const keep = (value: unknown): unknown => value;

/** A deep copy of the parts that state could hold. The rest, such as a class instance, is shared with `value`. */
export function isolate<T>(value: T): { readonly value: T; readonly bytes: number } {
  const how = { other: keep, bytes: 0 };
  try {
    return { value: copy(value, how, 0) as T, bytes: how.bytes };
  } catch {
    // It refers to itself.
    return { value, bytes: 0 };
  }
}

/** Told of each part of a value that JSON cannot hold, such as NaN, and that so became null. */
export type OnLoss = (what: string) => void;

function lost(what: string, onLoss: OnLoss | undefined): null {
  onLoss?.(what);
  return null;
}

/** A result as a row holds it: a Map is an object, a Set or typed array an array, and an integer past 2^53 a decimal string. */
export function toJson(value: unknown, onLoss?: OnLoss, depth = 0): Json {
  if (typeof value === 'number' && Number.isFinite(value)) return value + 0;
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value === null || value === undefined) return null;
  if (typeof value !== 'object') return lost(typeof value === 'number' ? String(value) : `a ${typeof value}`, onLoss);
  checkDepth(depth);
  const convert = (inner: unknown): Json => toJson(inner, onLoss, depth + 1);
  if (Array.isArray(value) || value instanceof Set) return Array.from(value, convert);
  refusePromise(value);
  if (value instanceof Date && Number.isNaN(value.getTime())) return lost('an invalid Date', onLoss);
  if ('toJSON' in value && typeof value.toJSON === 'function') return convert(value.toJSON());
  if (!isPlainObject(value) && isBinary(value)) return Array.from(elementsOf(value), convert);
  const fields: Record<string, unknown> = value instanceof Map ? Object.fromEntries(value) : { ...value };
  const names = Object.keys(fields);
  if (value instanceof Map && names.length < value.size) return lost('a Map whose keys are the same as text', onLoss);
  for (const field of names) {
    if (fields[field] === undefined) delete fields[field];
    else fields[field] = convert(fields[field]);
  }
  return fields as Json;
}
