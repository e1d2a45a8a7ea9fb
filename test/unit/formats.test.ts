import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { orion, sensors, tangle, users } from 'windrow';
import { readEvents } from '../../functions/input/read-events.ts';
import { decode, encode } from '../../functions/state/codec.ts';
import { decodeRecord, encodeRecord } from '../../functions/stream/record.ts';
import { hashOf, txLine } from '../oracles/tangle.ts';

fc.configureGlobal({ seed: 1, numRuns: 500 });

/** Samples with a few bytes overwritten, which get further into a parser than noise does. */
const damaged = (sample: Uint8Array) =>
  fc
    .tuple(fc.nat(sample.length), fc.uint8Array({ maxLength: 4 }), fc.nat(8))
    .map(([at, bytes, cut]) => Buffer.concat([sample.subarray(0, at), bytes, sample.subarray(at + cut)]));

function givesValueOrReason(read: (bytes: Buffer) => unknown, sample: Uint8Array, errors: string[]) {
  fc.assert(
    fc.property(fc.oneof(fc.uint8Array(), damaged(sample)), (bytes) => {
      try {
        read(Buffer.from(bytes));
      } catch (error) {
        expect(errors, error.stack).toContain(error.name);
      }
    }),
  );
}

describe('any bytes give a value or a reasoned rejection', () => {
  it.each([
    [sensors, 'a,1.5,2024-01-02 03:04:05'],
    [tangle, txLine(1, hashOf(2), 1_700_000_000)],
    [users, '{"AGE":3,"SEX":"女","BPLACE":"北京"}'],
    [
      orion,
      '{"type":"Notification","data":{"type":"FeatureCollection","features":[{"id":"a","properties":{"type":"T"}}]}}',
    ],
  ])('from the source $name', (source, sample) => {
    expect(source.parse(sample)).toBeDefined();
    givesValueOrReason((bytes) => source.parse(bytes.toString()), Buffer.from(sample), ['Error', 'NotificationError']);
  });

  it('as a record', () => {
    const record = {
      kind: 'events',
      source: 's',
      producer: 'p',
      shard: 'x',
      counter: 1,
      texts: ['a\nb', '', '宁'],
      ids: Uint32Array.of(1, 2, 0, 0, 5, 6),
      problems: [[1, 'empty']],
    };
    expect(decodeRecord(encodeRecord(record))).toEqual(record);
    givesValueOrReason(decodeRecord, encodeRecord(record), ['RecordError']);
  });

  it('as an item', () =>
    givesValueOrReason(decode, encode(new Map([['a', [1n, new Date(0)]]])), ['StoredFormatError']));
});

it("a reading's value is what Number makes of its text, or the reading is rejected", () => {
  fc.assert(
    fc.property(fc.stringMatching(/^-?\d{0,7}\.?\.?\d{0,12}$/), (text) => {
      const read = () => sensors.parse(`a,${text},1700000000000`);
      if (text === '' || Number.isNaN(Number(text))) expect(read).toThrow('is not a number');
      else if (Math.abs(Number(text)) < 1e8)
        expect(read()).toEqual({ urn: 'a', value: Number(text), timestamp: 1_700_000_000_000 });
    }),
  );
});

it('stored values come back as they were', () => {
  const kinds = { withBigInt: true, withDate: true, withMap: true, withSet: true, withNullPrototype: true };
  const values = [
    fc.string({ unit: 'binary' }),
    fc.double().filter((n) => !Object.is(n, -0)),
    fc.constantFrom(null, undefined, true),
  ];
  const anything = fc.anything({ ...kinds, values, key: fc.constantFrom('__proto__', 'a', 'array') });
  fc.assert(fc.property(anything, (value) => void expect(decode(encode(value))).toEqual(value)));
});

describe('input as people save it', () => {
  const csv = 'urn,value,timestamp\nsalón,21.5,2024-01-02 03:04:05\n';
  const read = async (source, bytes, options = {}) => {
    const events = [];
    for await (const batch of readEvents([Buffer.from(bytes)], source, options))
      events.push(...batch.map(({ text, problem }) => problem ?? source.parse(text)));
    return events;
  };

  it.each(
    Object.entries({
      'a byte-order mark and CRLF': `\ufeff${csv.replaceAll('\n', '\r\n\r\n')}`,
      'UTF-16': Buffer.from(`\ufeff${csv}`, 'utf16le'),
      'Windows-1252': Buffer.from(csv, 'latin1'),
      gzip: gzipSync(csv),
      'a title, semicolons and a decimal comma':
        'Readings\n Time ; Device ; VALUE\n2024-01-02T04:04:05+01:00;"salón";21,5\n;;',
      'tabs and no header': 'salón\t1704164645\t21.5',
      'a JSON array': '[\n {"URN": "salón", "value": 21.5,\n "timestamp": 1704164645000000}\n]',
    }),
  )('reads %s', async (_, bytes) => {
    expect(await read(sensors, bytes)).toEqual([{ urn: 'salón', value: 21.5, timestamp: 1_704_164_645_000 }]);
  });

  it.each([
    ['1/2/2024 3:04:05 AM', { dateOrder: 'mdy' }],
    ['02.01.24 03:04:05', {}],
    ['"Jan 2, 2024 3:04:05 am"', {}],
    ['2-Jan-2024 04:04:05', { timezone: 'Europe/Madrid' }],
    ['2024-01-02T03:04:05Z', { timezone: 'Europe/Madrid' }],
    ['45293.127835648', {}],
  ])('reads the time %s', async (time, options) => {
    expect(await read(sensors, `time,urn,value\n${time},a,1`, options)).toMatchObject([
      { timestamp: 1_704_164_645_000 },
    ]);
  });

  it('takes the order of dates from a later line, or else asks for it', async () => {
    const dates = 'a,1,03/04/2024\na,1,';
    expect((await read(sensors, `${dates}04/13/2024`))[0].timestamp).toBe(Date.UTC(2024, 2, 4));
    await expect(read(sensors, `${dates}05/04/2024`)).rejects.toThrow(/line 1.*--date-order/);
  });

  it('reads numbers as spreadsheets write them, and asks about one that is ambiguous', async () => {
    const cells = ['1,022.25', '1.022,25', '1\u00a0022,25', '(3)', '−3', '２１．５', '1.250', '1,250'];
    const table = cells.map((cell) => `a\t${cell}\t1704164645`).join('\n');
    expect((await read(sensors, table)).map((each) => each.value ?? each)).toEqual([
      1022.25,
      1022.25,
      1022.25,
      -3,
      -3,
      21.5,
      1.25,
      expect.stringContaining('--decimal'),
    ]);
    expect(await read(sensors, 'a\t1,250\t1704164645', { decimal: 'point' })).toMatchObject([{ value: 1250 }]);
  });

  it('reads registrations in GB18030', async () => {
    expect(await read(users, Buffer.from('{"sex":"\xc5\xae"}', 'latin1'))).toMatchObject([{ sex: '女' }]);
  });

  it('refuses input with no line break', async () => {
    await expect(read(sensors, 'x'.repeat(5_000_000))).rejects.toThrow('line 1 runs past');
  });
});
