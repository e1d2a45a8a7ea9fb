import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { orion, sensors, tangle, users } from 'windrow';
import { readEvents } from '../../functions/input/read-events.ts';
import { decodeRecord, encodeEvents } from '../../functions/stream/record.ts';
import { hashOf, txLine } from '../oracles/tangle.ts';
import { givesValueOrReason } from '../support/any-bytes.ts';
import { damaged } from '../support/declared-events.ts';
import { seeded } from '../support/random.ts';

const read = async (source, bytes, options = {}) => {
  const events = [];
  for await (const batch of readEvents([Buffer.from(bytes)], source, options))
    events.push(...batch.map(({ text, problem }) => problem ?? source.parse(text)));
  return events;
};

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
    return givesValueOrReason((bytes) => source.parse(bytes.toString()), Buffer.from(sample), [
      'Error',
      'NotificationError',
    ]);
  });

  const table = 'Readings\nurn;value;time\n"salón";21,5;02.01.2024 03:04:05\nb;3;1704164645\n';
  it.each([
    ['a table', sensors, Buffer.from(table)],
    ['a gzipped table', sensors, gzipSync(table)],
    ['a table in UTF-16', sensors, Buffer.from(`\ufeff${table}`, 'utf16le')],
    ['a JSON array', users, Buffer.from('[{"AGE":3,"SEX":"女\\""},\n{"AGE":[4]}]')],
    ['notifications', orion, Buffer.from('{"data":[{"id":"a","type":"T","n":{"value":1}}]}\n{"data":[]}\n')],
  ])('as a file like %s', (_, source, sample) => {
    const readAll = async (bytes: Buffer) => {
      for await (const batch of readEvents([bytes], source)) {
        for (const { text, line } of batch) expect([typeof text, line >= 1]).toEqual(['string', true]);
      }
    };
    return givesValueOrReason(readAll, sample, ['InputError']);
  });
});

it('a usual transaction gives what its words do, or the same reason', () => {
  const random = seeded('transactions');
  const outcomeOf = (text: string) => {
    try {
      return Object.entries(tangle.parse(text) ?? {});
    } catch (error) {
      return error.message;
    }
  };
  for (let n = 0; n < 1000; n++) {
    const words = txLine(n, hashOf(n + 7), random.pick([1e9, 1e12]) + n)
      .split(' ')
      .slice(0, random.int(12, 13));
    for (const at of [3, 5, 6, 7]) words[at] = String(random.int(at === 3 ? -9 : 0, 9) * 10 ** random.int(0, 16));
    const at = random.int(0, words.length);
    if (at < words.length) words[at] = damaged(random, Buffer.from(words[at])).toString();
    // With a space before it, a line is read word by word.
    const line = words.join(' ');
    if (!line.startsWith(' ')) expect(outcomeOf(line)).toEqual(outcomeOf(` ${line}`));
  }
});

it("a record's texts are the same however they are decoded", () => {
  const random = seeded('texts');
  const lines = Array.from({ length: 600 }, (_, n) =>
    (n % 150 ? `${n}` : 'é').repeat(random.pick([0, 1, 9, 9, n % 7 ? 9 : 2000])),
  );
  const header = { source: 's', producer: 'p', counter: 1, shard: 's', count: lines.length, lengths: undefined };
  const { texts } = decodeRecord(encodeEvents(header, undefined, Buffer.from(lines.join('\n'))));
  expect([...texts]).toEqual(lines);
  expect(lines.map((_, n) => texts.at(599 - n))).toEqual(lines.toReversed());
});

it("a reading's value is what Number makes of its text, or the reading is rejected", () => {
  fc.assert(
    fc.property(fc.stringMatching(/^-?\d{0,7}\.?\.?\d{0,12}$/), (text) => {
      const parse = () => sensors.parse(`a,${text},1700000000000`);
      if (text === '' || Number.isNaN(Number(text))) expect(parse).toThrow('is not a number');
      else if (Math.abs(Number(text)) < 1e8)
        expect(parse()).toEqual({ urn: 'a', value: Number(text), timestamp: 1_700_000_000_000 });
    }),
  );
});

describe('input as people save it', () => {
  const csv = 'urn,value,timestamp\nsalón,21.5,2024-01-02 03:04:05\n';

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
    const cells = ['1,022.25', '1.022,25', '1\u00a0022,25', '(3)', '−3', '２１．５', '1,250'];
    const table = cells.map((cell) => `a\t${cell}\t1704164645`).join('\n');
    expect((await read(sensors, table)).map((each) => each.value ?? each)).toEqual([
      1022.25,
      1022.25,
      1022.25,
      -3,
      -3,
      21.5,
      expect.stringContaining('--decimal'),
    ]);
    expect(await read(sensors, 'a\t1.250\t1704164645')).toMatchObject([{ value: 1.25 }]);
    expect(await read(sensors, 'a\t1,250\t1704164645', { decimal: 'point' })).toMatchObject([{ value: 1250 }]);
  });

  it('reads registrations in GB18030', async () => {
    expect(await read(users, Buffer.from('{"sex":"\xc5\xae"}', 'latin1'))).toMatchObject([{ sex: '女' }]);
  });

  it('refuses input with no line break', async () => {
    await expect(read(sensors, 'x'.repeat(5_000_000))).rejects.toThrow('line 1 runs past');
  });
});
