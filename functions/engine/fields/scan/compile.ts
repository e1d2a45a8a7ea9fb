/**
 * The value of an expression that may use the names in `scope`. V8 takes those for constants, so code that is written
 * for one declaration runs as if written by hand. It must hold nothing of the input but numbers, and nothing of the
 * declaration but numbers and string literals.
 */
export const compile = <Value>(expression: string, scope: Readonly<Record<string, unknown>>): Value =>
  new Function('scope', `'use strict'; const { ${Object.keys(scope)} } = scope; return ${expression};`)(scope);

/** False under `node --disallow-code-generation-from-strings`. */
export function canCompile(): boolean {
  try {
    return compile('true', {});
  } catch {
    return false;
  }
}
