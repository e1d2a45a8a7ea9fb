// Random declarations, and events for them: usual ones, odd ones and damaged ones.
import type { Random } from './random.ts';

const NAMES = [
  'id',
  'Device ID',
  'at',
  'value',
  'größe',
  'then',
  'toString',
  'length',
  'a"];throw 1;//',
  '\\',
  '`\u2028',
];
const KINDS = ['text', 'number', 'time', 'boolean'];
const DELIMITERS = [',', ',', ';', '\t', '|'];

const some = <T>(random: Random, most: number, make: (index: number) => T) =>
  Array.from({ length: random.int(0, most) }, (_, index) => make(index));

const shuffled = <T>(random: Random, items: readonly T[]) =>
  items
    .map((item) => [random.next(), item] as const)
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);

/** The arguments of `source()` after its name. Each field's `from` is a list. */
export function declarationOf(random: Random) {
  const series = random.chance(0.15);
  const names = shuffled(random, NAMES).slice(0, series ? 3 : random.int(1, 5));
  const entries = names.map((name, at) => {
    const kind = series ? KINDS[at] : random.pick(KINDS);
    const from = random.pick([
      [name],
      [name],
      [`first${at}`, name, 'spare'],
      [`inner.${name}`],
      [`list${at}.0.${name}`, 'spare.length'],
      kind === 'time' ? [name, 'day,clock'] : [name],
      kind === 'text' ? random.pick([['$topic'], [name, '$topic']]) : [name],
    ]);
    return [name, { type: !series && random.chance(0.3) ? `${kind}?` : kind, from }] as const;
  });
  const options = {
    series,
    time: entries.find(([, { type }]) => type.startsWith('time'))?.[0],
    id: entries.find(([, { from }]) => !from.includes('$topic'))?.[0],
    timezone: random.pick([undefined, undefined, 'Europe/Madrid']),
    decimal: random.pick([undefined, undefined, 'point', 'comma']),
    dateOrder: random.pick([undefined, 'dmy', 'ymd']),
  };
  return { fields: Object.fromEntries(entries), options };
}

const digits = (random: Random, count: number) =>
  Array.from({ length: count }, (_, at) => random.int(at === 0 ? 1 : 0, 9)).join('');

const isoTime = (random: Random) =>
  new Date(random.int(-3e12, 14e12))
    .toISOString()
    .slice(0, 19)
    .replace('T', random.pick(['T', ' '])) +
  random.pick(['', `.${digits(random, random.int(1, 9))}`]) +
  random.pick(['', 'Z', '+05:30', '-0800']);

/** As JSON. */
const USUAL = {
  text: (random: Random) =>
    random.chance(0.2)
      ? digits(random, random.int(1, 20))
      : `"${random.pick(['k', 'salón/', '温度 ', 'urn:x-long:'.repeat(5)])}${random.int(0, 30)}"`,
  number: (random: Random) =>
    random.pick(['', '', '-']) +
    random.pick(['0', digits(random, random.int(1, 7))]) +
    random.pick(['', `.${digits(random, random.int(1, 17))}`, `.0${digits(random, 1)}`]),
  time: (random: Random) =>
    random.chance(0.5) ? `"${isoTime(random)}"` : `1${digits(random, random.pick([9, 12, 12, 15, 18]))}`,
  boolean: (random: Random) => random.pick(['true', 'false', '1', '"no"']),
};

const ODD =
  String.raw`null true tru falsE nul - -0 0 -0.0 00 01 1. .5 +1 1e3 1E+2 1e 1e999 1.2.3 0x1f NaN 1,250 1.250 1.50 100000000 99999999.5
  9007199254740993 -12345678901234567890 123456789012345.6 1700000000 1700000000.5 17000000001 170000000012 0170000000 20240102
  202401020304 20240102030405 1700000000000.5 1700000000000e0 17000000000001 9999999999999 0999999999999 2000000000000
  "" "NA" "N/A" "null" "\u0020" "a\u0020" "\"" "a\"b" "a\\" "\/" "\n" "\x" "\u12" "\u00e9" "\ud800" "\u00G9" "a,b" "a;b" "a|b" "{" "�"
  "12.5" "12,5" "(3)" "1700000000000" "yes" "2024-01-02" "03/04/2024" "2024-02-29T00:00:00Z" "2023-02-29T00:00:00Z"
  "1900-02-29T00:00:00" "2000-02-29T23:59:59" "2024-04-31T00:00:00" "2024-13-01T00:00:00" "2024-00-00T00:00:00" "0099-01-01T00:00:00"
  "0100-01-01T00:00:00" "2024-01-02T24:00:00" "2024-01-02T25:00:00" "2024-01-02T03:60:00" "2024-01-02T03:04:60" "2024-01-02T03:04"
  "2024-03-31T02:30:00" "2024-10-27T02:30:00" "2024-01-02T03:04:05." "2024-01-02T03:04:05+01" "2024-01-02T03:04:05+99:99"
  "2024-01-02t03:04:05z" "1970-01-01T00:00:00-00:00" [] {} [1,] [,] [1} {"a"} {"a":} {"a":1,} {1:1} [[1,"]"],{"length":2}] {"id":1,"value":2}`.split(
    /\s+/,
  );
const DEEP = [15, 17, 70].map((depth) => '['.repeat(depth) + ']'.repeat(depth));
const SKIPPED = [
  '1',
  '-2.5e-7',
  '12345678901234567890',
  'null',
  'false',
  '""',
  '"é \\"\\\\ \\u00e9"',
  '[]',
  '[1, {"a": [true]}]',
];

/** `oddness` is the chance of anything odd at each place. With none, every event is valid and usual. */
export function writerOf(random: Random, { fields, options }: ReturnType<typeof declarationOf>, oddness: number) {
  const isOdd = () => random.chance(oddness);
  const odd = () => random.pick(random.chance(0.05) ? DEEP : ODD);
  const own = Object.entries(fields).filter(([, { from }]) => from[0] !== '$topic');
  const valueFor = (type: string) => (isOdd() ? odd() : USUAL[type.replace('?', '')](random));

  /** Gives a way to write objects of one layout. */
  function objects() {
    const [colon, comma, edge] = random.pick([
      [':', ',', ''],
      [': ', ', ', ''],
      [' :\t', ' ,\r\n  ', '\n'],
    ]);
    const object = (members: string[][]) =>
      `{${edge}${members.map(([name, value]) => JSON.stringify(name) + colon + value).join(comma)}${edge}}`;
    const given = own.filter(([, { type }]) => !(type.endsWith('?') ? random.chance(0.3) : isOdd()));
    const inner = given.filter(([, { from }]) => from[0].startsWith('inner.'));
    const member = ([name, { type, from }]: (typeof own)[number]) => {
      const [first, second] = from[0].split('.');
      if (second) return () => [first, `[${object([[name, valueFor(type)]])}${comma}7]`];
      const spelt = random.pick([first, first, first.toUpperCase().replace('SS', 'ß'), `_${first}`]);
      return () => [spelt, valueFor(type)];
    };
    const strays = [...NAMES, 'ID', 'inner', 'spare', 'day', 'clock', 'list0', 'inner.id', '__proto__', '', '0'];
    const members = shuffled(random, [
      ...given.filter((field) => !inner.includes(field)).map(member),
      () => ['inner', isOdd() ? odd() : object(inner.map(([name, { type }]) => [name, valueFor(type)]))],
      ...some(random, 3, (at) => () => [`other ${at}`, isOdd() ? odd() : random.pick(SKIPPED)]),
      ...some(random, oddness > 0 ? 3 : 0, () => {
        const [name, kind] = [random.pick(strays), random.pick(KINDS)];
        return () => [name, valueFor(kind)];
      }),
    ]);
    return () => edge + object(members.map((each) => each())) + edge;
  }

  function rows() {
    const delimiter = own.length > 1 ? random.pick(DELIMITERS) : ',';
    const cell = ([, { type, from }]: (typeof own)[number]) => {
      if (isOdd()) return random.pick([from[0], '', ' a ', odd()]);
      const text = valueFor(type).replace(/^"|"$/g, '');
      return type.startsWith('number') && options.decimal === 'comma' && !isOdd() ? text.replace(/\..*/, '') : text;
    };
    return () => {
      if (isOdd() && isOdd()) return own.map(([, { from }]) => from[0]).join(delimiter);
      return (isOdd() ? shuffled(random, own) : own).map(cell).join(delimiter);
    };
  }

  return { objects, rows };
}

const STRAY_BYTES = Buffer.from([...Buffer.from('{}[]",:;|\\.-+eE019 \t\r\nZTu\0\x1f\x7f'), 0x80, 0xc3, 0xff]);

/** With one byte added, changed or dropped, or cut short. */
export function damaged(random: Random, bytes: Buffer): Buffer {
  const at = random.chance(0.1) ? bytes.length : random.int(0, bytes.length);
  const stray = random.chance(0.7) ? [STRAY_BYTES[random.int(0, STRAY_BYTES.length - 1)]] : [];
  const rest = bytes.subarray(at + random.pick([0, 0, 1, 1, 1, bytes.length]));
  return Buffer.concat([bytes.subarray(0, at), Buffer.from(stray), rest]);
}
