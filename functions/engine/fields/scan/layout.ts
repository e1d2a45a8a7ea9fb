import { type Declaration, TOPIC } from '../declaration.ts';
import { looseName } from '../json.ts';
import { cellIn } from '../parser.ts';
import { textIn } from './bytes.ts';
import { COMMA, OPEN_BRACE, OPEN_BRACKET } from './constants.ts';
import { skipName, skipSpace, skipString, skipValue } from './skip-json.ts';

/** How deep a layout may go, and a skipped value below that. Together they are within the parser's limit. */
const DEPTH = 16;
const MOST_HOLES = 256;
const LONGEST_STRETCH = 512;

/** The place of a value. */
export interface Hole {
  readonly from: number;
  readonly to: number;
  /** How deep a value here may be. It is 0 where a declared path could lead into one. */
  readonly depth: number;
}

/** Where a field is: in the hole of that number, in the topic, or nowhere. */
type Place = number | typeof TOPIC | undefined;

/** All of a JSON object but its values. Objects that differ only in those have their fields in the same holes. */
export interface Layout {
  readonly holes: readonly Hole[];
  /** What stands before each hole, and after the last. */
  readonly stretches: readonly (readonly [from: number, to: number])[];
  readonly places: readonly Place[];
}

export const fieldsAt = <Field>({ places }: Layout, fields: readonly Field[], place: Place): Field[] =>
  fields.filter((_, slot) => places[slot] === place);

type Path = readonly string[];

/** Every path that the parser may follow, and perhaps more. */
const pathsOf = ({ fields }: Declaration): Path[] =>
  fields
    .flatMap(({ from }) => from.flatMap((each) => [each, ...each.split(',').map((part) => part.trim())]))
    .map((each) => each.split('.').map(looseName));

/** Finds the values of an object that is known to be valid. It enters only what a path may lead into. */
function holesIn(view: DataView, start: number, to: number, declared: readonly Path[]): Hole[] {
  const holes: Hole[] = [];
  function visit(from: number, paths: readonly Path[]): number {
    const opener = view.getUint8(from);
    const end = skipValue(view, from, to, DEPTH);
    if (paths.length === 0 || (opener !== OPEN_BRACE && opener !== OPEN_BRACKET)) {
      holes.push({ from, to: end, depth: paths.length === 0 ? DEPTH : 0 });
      return end;
    }
    for (let at = skipSpace(view, from + 1, to), index = 0; at < end - 1; index++) {
      const name = looseName(
        opener === OPEN_BRACE ? JSON.parse(textIn(view, at, skipString(view, at, to))) : `${index}`,
      );
      const onward = paths.filter((path) => path.length > 1 && path[0] === name).map((path) => path.slice(1));
      at = skipSpace(view, visit(opener === OPEN_BRACE ? skipName(view, at, to) : at, onward), to);
      if (view.getUint8(at) === COMMA) at = skipSpace(view, at + 1, to);
    }
    return end;
  }
  visit(start, declared);
  return holes;
}

/**
 * The layout of a JSON object, unless it is invalid or has a field that is not one plain value. Which name wins is left
 * to the parser's own code, which is shown the object with a mark in each hole.
 */
export function layoutOf(
  declaration: Declaration,
  view: DataView,
  from: number,
  to: number,
  hasTopic: boolean,
): Layout | undefined {
  const start = skipSpace(view, from, to);
  const end = skipValue(view, start, to, DEPTH);
  if (end < 0 || skipSpace(view, end, to) !== to) return undefined;
  const holes = holesIn(view, start, to, pathsOf(declaration));
  const stretches = [...holes, undefined].map((hole, at) => [holes[at - 1]?.to ?? from, hole?.from ?? to] as const);
  if (holes.length > MOST_HOLES || stretches.some(([from, to]) => to - from > LONGEST_STRETCH)) return undefined;
  // A mark has a fraction, which the length of an array has not.
  const text = stretches.map(([from, to], at) => textIn(view, from, to) + (holes[at] ? `${at}.5` : '')).join('');
  if (text.includes('\ufffd')) return undefined;
  const object = JSON.parse(text);
  const places: Place[] = [];
  for (const field of declaration.fields) {
    const cell = cellIn(object, field, hasTopic ? TOPIC : undefined);
    if (cell === TOPIC || (cell === undefined && field.isOptional)) places.push(cell);
    else if (typeof cell === 'number' && cell % 1 !== 0 && !places.includes(cell - 0.5)) places.push(cell - 0.5);
    else return undefined;
  }
  return { holes, stretches, places };
}
