let serial = 0;

/**
 * The value of an expression that may use the names in `scope`. V8 takes those for constants, and learns the types that
 * this copy alone meets, so code that is written for one job runs as if written by hand. It must hold nothing of the input
 * but numbers and string literals. The serial keeps V8 from sharing what it has learnt between equal texts.
 */
export const compile = <Value>(expression: string, scope: Readonly<Record<string, unknown>>): Value =>
  new Function('scope', `'use strict'; const { ${Object.keys(scope)} } = scope; return ${expression}; // ${serial++}`)(
    scope,
  );

/**
 * Code that runs `fail` unless the variable `object` is a plain object with just the fields that `fields` lists, in order.
 * Put it after the reading of a field, since V8 then knows the prototype with no call.
 */
export const sameFieldsCode = (object: string, fields: string, fail: string): string => `{
  if (Object.getPrototypeOf(${object}) !== Object.prototype) ${fail};
  let count = 0;
  for (const field in ${object}) if (field !== ${fields}[count++]) ${fail};
  if (count !== ${fields}.length) ${fail};
}`;

function tryCompiling(): boolean {
  try {
    return compile('true', {});
  } catch {
    return false;
  }
}

/** False under `node --disallow-code-generation-from-strings`. */
export const CAN_COMPILE = tryCompiling();
