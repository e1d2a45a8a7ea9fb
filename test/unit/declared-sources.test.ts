import { describe, expect, it } from 'vitest';
import { count, defineSource, log, pipeline, sensorAverage, source, tumbling } from 'windrow';
import { createHarness } from 'windrow/testing';
import { readEvents } from '../../functions/input/read-events.ts';
import { givesValueOrReason } from '../support/any-bytes.ts';
import { startApi } from '../support/api.ts';
import { readAs } from '../support/reading.ts';

const FIELDS = {
  pickup: 'time',
  zone: 'text',
  fare: 'number',
  driver: { type: 'text', from: 'driver.id' },
  tip: 'number?',
  paid: 'boolean?',
};
const trips = source('trips', FIELDS, { timezone: 'America/New_York' });
const TRIP = {
  pickup: Date.UTC(2024, 6, 1, 16),
  zone: 'Soho',
  fare: 12.5,
  driver: '1234567890123456781',
  tip: undefined,
  paid: true,
};
const ROW = '2024-07-01 12:00:00,Soho,12.5,1234567890123456781,NA,true';
const HEADER = 'pickup,zone,fare,driver.id,tip,paid';
const eventsOf = async (input, options = {}, from = trips) => (await readAs(from, input, options)).events;

describe('one declaration reads', () => {
  const json =
    '{"pickup":"2024-07-01T12:00","zone":"Soho","fare":12.5,"driver":{"id":1234567890123456781},"paid":true}';
  it.each(
    Object.entries({
      JSON: json,
      'JSON with other spellings':
        '{"Pickup":1719849600,"ZONE":"Soho","fare":"12.50","driver.id":"1234567890123456781","tip":null,"paid":"Y"}',
      'an indented object': json.replaceAll(/[{,]/g, '$&\n  ').replace(/}$/, '\n}\n'),
      'an array': `[\n${json}\n]`,
      'a row in the declared order': ROW,
      'a row with tabs': ROW.replaceAll(',', '\t'),
      'a table': `${HEADER}\n${ROW}`,
      'a table in another order, under a title':
        'Trips;;\n\n;Paid;Fare;note;Driver.ID;Zone;Pickup\n1;yes;12,5;"a;\n\nb";1234567890123456781;Soho;1 Jul 2024 12:00 PM',
      'a header that is a comment': `# exported today\n# ${HEADER}\n${ROW}`,
    }),
  )('%s', async (_, input) => expect(await eventsOf(input)).toEqual([TRIP]));

  it('files that were joined, whatever the order of their columns', async () => {
    const other = 'zone,fare,pickup,driver.id,paid\nSoho,12.5,2024-07-01 12:00,1234567890123456781,1';
    expect(await eventsOf([HEADER, ROW, HEADER, ROW, other].join('\n'))).toEqual([TRIP, TRIP, TRIP]);
  });

  it('the same events wherever the bytes are cut', async () => {
    const rows = Array.from({ length: 3000 }, (_, n) => `2024-07-01 12:00,"Zürich\n""${n}""",${n},d,,`);
    const { events } = await readAs(trips, [HEADER, ...rows].join('\r\n'), {}, 997);
    expect(events.map(({ zone, fare }) => [zone, fare])).toEqual(rows.map((_, n) => [`Zürich\n"${n}"`, n]));
  });

  it('a time from two columns, the first of several names, and the topic', async () => {
    const fields = {
      at: { type: 'time', from: 'day,clock' },
      n: { type: 'number', from: ['n', 'amount'] },
      room: { type: 'text', from: '$topic' },
    };
    const rooms = source('rooms', fields);
    const event = { at: Date.UTC(2024, 0, 2, 3, 4), n: 5, room: 'a/b' };
    expect(await eventsOf('clock,day,amount\n03:04,2024-01-02,5', { topic: 'a/b' }, rooms)).toEqual([event]);
    expect(await eventsOf('{"day":"2024-01-02","clock":"03:04","n":5,"room":"a/b"}', {}, rooms)).toEqual([event]);
    await expect(eventsOf('clock,day,amount\n03:04,2024-01-02,5', {}, rooms)).rejects.toThrow('give --topic');
  });

  it.each([
    ['1719849600', 0],
    ['1719849600.25', 250],
    ['1719849600001000000', 1],
    ['1,719,849,600,002', 2],
    ['202407011200', 0],
    ['20240701T160000Z', 0],
    ['Mon, 01 Jul 2024 16:00:00 GMT', 0],
    ['01/Jul/2024:18:00:00 +0200', 0],
    ['July 1, 2024 12:00 PM', 0],
    ['Mon Jul 01 2024 18:00:00 GMT+0200 (Central European Summer Time)', 0],
    ['2024-07-01 18:00 UTC+2', 0],
    ['01.07.2024 12:00', 0],
  ])('the time %s', (pickup, millis) => {
    expect(trips.parse(JSON.stringify({ ...TRIP, pickup, driver: { id: 1 } })).pickup).toBe(TRIP.pickup + millis);
  });

  it('times before 1973, and local times that the clocks skip or repeat', async () => {
    const rows = ['1950-01-01 07:00', '2024-03-10 02:30', '2024-11-03 01:30'].map((time) => `${time},a,1,d`);
    expect(
      (await eventsOf([HEADER, ...rows].join('\n'))).map(({ pickup }) => new Date(pickup).toISOString().slice(0, 16)),
    ).toEqual(['1950-01-01T12:00', '2024-03-10T07:30', '2024-11-03T05:30']);
  });
});

describe('a bad event is rejected by the name of its field', () => {
  it.each([
    ['2024-07-01,Soho,,d', 'the fare "" is not a number'],
    ['2024-07-01,NA,1,d', 'the zone is NA'],
    ['2024-07-01,Soho,1,d,lots', 'the tip "lots" is not a number'],
    ['2024-07-01,Soho,1,d,,maybe', 'the paid "maybe" is neither true nor false'],
    ['2024-02-30,Soho,1,d', 'the pickup "2024-02-30" is neither'],
    ['1.71985E+12,Soho,1,d', 'the pickup "1.71985E+12" has lost digits'],
    ['03/04/2024,Soho,1,d', 'may have the day or the month first'],
    ['2024-07-01,Soho,"1,250",d', 'may or may not have a decimal comma'],
    ['2024-07-01,Soho,1,5,d,2,true', 'and found 7 field(s)'],
    ['{"pickup":1719849600,"zone":"a","fare":1,"driver":7}', 'the driver is missing'],
    ['{"pickup":1719849600,"zone":["a"],"fare":1}', 'the zone (an object or array) is not text'],
    ['{"pickup":45000,"zone":"a","fare":1}', 'the pickup 45000 is neither'],
  ])('%s', (text, reason) => expect(() => trips.parse(text)).toThrow(reason));

  it('and one slip spoils one row of a table', async () => {
    const input = [HEADER, ROW, '2024-07-01,"Soho,1,d', ROW, `${ROW},extra`, ROW.replace('Soho', '"Soho"')].join('\n');
    expect(await eventsOf(input)).toEqual([
      TRIP,
      '3: it opens a quote that is not closed',
      TRIP,
      '5: it has 7 fields, and the header has 6',
      TRIP,
    ]);
  });

  it('as a text that can be mended and sent again', async () => {
    const { texts } = await readAs(trips, 'fare;zone;pickup;driver.id\nfree;Soho;01/07/2024 18:00;7', {
      timezone: 'Europe/Paris',
      dateOrder: 'dmy',
    });
    expect(trips.parse(texts[0].replace('free', '0'))).toMatchObject({ pickup: TRIP.pickup, fare: 0, driver: '7' });
  });

  it('with its fields by name even if it has too many cells', async () => {
    const { texts } = await readAs(trips, 'tip,fare,zone,pickup,driver.id\n2,60,a,2024-07-01,d,oops');
    expect(JSON.parse(texts[0])).toMatchObject({ tip: 2, fare: 60, $row: '2,60,a,2024-07-01,d,oops' });
  });

  it('and a note names an optional field that JSON never has', async () => {
    const { notes } = await readAs(
      trips,
      '{"pickup":1719849600,"zone":"a","fare":1,"driver":{"id":1},"tips":2,"paid":true}',
    );
    expect(notes).toEqual(['its first objects have no "tip"; unused: "tips"']);
  });

  it('whatever its bytes', () =>
    givesValueOrReason((bytes) => trips.parse(bytes.toString()), Buffer.from(ROW), ['Error']));
});

describe('a table that cannot be read gets one message', () => {
  it.each([
    [
      'pickup,zone,price,driver.id\n2024-07-01,a,1,d',
      'no column "fare": its header has "pickup", "zone", "price", "driver.id"',
    ],
    ['Wann,Wo,Preis,Wer\n2024-07-01,a,1,d', 'no column "pickup", "zone", "fare", "driver.id"'],
    ['pickup,zone,fare,fare,driver.id\n2024-07-01,a,1,2,d', 'two columns are named "fare"'],
    ['PK\x03\x04rest', 'workbook'],
  ])('%j', (input, message) => expect(eventsOf(input)).rejects.toThrow(message));
});

describe('the flags for files', () => {
  const table = `${HEADER}\n03/04/2024 12:00,a,"1,250",d`;

  it.each([table, '{"pickup":"03/04/2024 12:00","zone":"a","fare":"1,250","driver":{"id":"d"}}'])(
    'override the source, in %j',
    async (input) => {
      const { events, notes } = await readAs(trips, input, {
        timezone: 'Asia/Tokyo',
        dateOrder: 'dmy',
        decimal: 'comma',
      });
      expect(events).toMatchObject([{ pickup: Date.UTC(2024, 3, 3, 3), fare: 1.25 }]);
      expect(notes.join()).not.toContain('no effect');
    },
  );

  it('are not needed where other rows settle the matter', async () => {
    expect(await eventsOf(`${table}\n04/13/2024,a,2.5,d`)).toMatchObject([
      { pickup: Date.UTC(2024, 2, 4, 17), fare: 1250 },
      {},
    ]);
    expect(await eventsOf('2024-07-01;a;1.250;d\n2024-07-01;a;2,5;d')).toMatchObject([{ fare: 1250 }, { fare: 2.5 }]);
  });

  describe('are asked for, where one stray number could change all others', () => {
    const fares = async (delimiter: string, ...runs: [fare: string, count: number][]) => {
      const rows = runs.flatMap(([fare, count]) =>
        Array(count).fill(['2024-07-01', 'a', `"${fare}"`, 'd'].join(delimiter)),
      );
      return [...new Set((await eventsOf(rows.join('\n'))).map((each) => each.fare ?? 'rejected'))];
    };

    it('not between commas', async () => expect(await fares(',', ['1,79', 1], ['1.799', 999])).toEqual([1.79, 1.799]));
    it('between semicolons', () =>
      expect(fares(';', ['1.250', 9000], ['980,5', 1])).rejects.toThrow(/line 1: "1.250".*--decimal/));
    it('not where many numbers agree, however late', async () => {
      expect(await fares(';', ['1.250', 9000], ['980,5', 500], ['12.5', 1], ['2.500', 1])).toEqual([
        1250, 980.5, 12.5, 2500,
      ]);
    });
  });

  it('read a year of two digits first, and the order that was chosen has a note', async () => {
    expect(await eventsOf('24/03/01,a,1,d', { dateOrder: 'ymd' })).toMatchObject([{ pickup: Date.UTC(2024, 2, 1, 5) }]);
    expect((await readAs(trips, '24/03/01,a,1,d')).notes.at(-1)).toContain('read as day, month, year, by line 1');
  });

  it('reject what they contradict', async () => {
    expect(await eventsOf('04/13/2024,a,1,d\n2024-07-01,a,2.5,d', { dateOrder: 'dmy', decimal: 'comma' })).toEqual([
      expect.stringContaining('nor a date (dmy)'),
      expect.stringContaining('with a decimal comma'),
    ]);
  });

  it.each([
    [trips, 'no time lacks a zone'],
    [defineSource({ name: 'own', parse: String }), 'reads its events with its own parse()'],
  ])('give a warning where they have no effect on $name', async (from, why) => {
    const { notes } = await readAs(from, '2024-07-01T00:00Z,a,1,d', {
      timezone: 'UTC',
      dateOrder: 'dmy',
      decimal: 'point',
      key: 'a',
    });
    const warnings = notes.filter((note) => note.includes('has no effect'));
    expect(warnings.map((note) => note.split(' ')[0])).toEqual(['--timezone', '--date-order', '--decimal', '--key']);
    expect(warnings[0]).toContain(why);
  });

  it('are parameters of a request, whose reply says how it was read', async () => {
    const api = startApi([pipeline('job').from(trips).to(log())]);
    expect(
      await api.call(
        '/events/trips?date-order=mdy&decimal=point',
        'cab,pickup,zone,fare,driver.id\n9,03/04/2024,a,"1,250",d',
      ),
    ).toEqual({
      status: 200,
      accepted: 1,
      notes: [expect.stringMatching(/^pickup from "pickup"; .*; no column for "tip", "paid"; unused: "cab"$/)],
    });
    expect((await api.call('/events/trips?dateOrder=mdy', ROW)).notes).toEqual([
      expect.stringContaining('Did you mean "date-order"?'),
    ]);
    expect(trips.parse(api.stored[0])).toMatchObject({ pickup: Date.UTC(2024, 2, 4, 5), fare: 1250 });
  });
});

describe('a declaration', () => {
  it('counts events with one id once, in whatever form they come', async () => {
    const job = pipeline('job')
      .from(source('trips', FIELDS, { id: 'driver' }))
      .window(tumbling('1d'))
      .aggregate(count());
    const harness = createHarness(job);
    await harness.send(
      `${ROW}\n${ROW.replace('81,', '82,')}`,
      '{"pickup":1719849600,"zone":"a","fare":1,"driver":{"id":1234567890123456782}}',
    );
    expect(await harness.status()).toMatchObject({ counted: 2, duplicate: 1 });
  });

  it.each([
    [{ fare: 'nubmer' }, {}, 'Did you mean "number"?'],
    [{ fare: { type: 'number', form: 'x' } }, {}, 'Did you mean "from"?'],
    [{ room: { type: 'text', from: '$topik' } }, {}, 'Did you mean "$topic"?'],
    [{ a: 'time', b: 'time' }, {}, "say which is the event's"],
    [{ a: 'time', b: 'text' }, { time: 'b' }, 'time must name a field of type time'],
    [{ a: 'time' }, { id: 'b' }, 'id must name a field'],
    [{ a: 'time' }, { timeZone: 'UTC' }, 'Did you mean "timezone"?'],
    [{ a: 'time' }, { timezone: 'Mars' }, '"Mars" is not a time zone'],
    [{ a: 'time' }, { series: true }, 'a text, a number and a time'],
    [{ a: 'time', b: { type: 'text', from: 'a' } }, {}, 'read one column as two types'],
    [{}, {}, 'give its fields'],
  ])('%j with %j is refused', (fields, options, message) => {
    expect(() => source('mine', fields, options)).toThrow(
      expect.objectContaining({ name: 'DefinitionError', message: expect.stringContaining(message) }),
    );
  });

  it('may not share its name with another', () => {
    const mine = pipeline('mine')
      .from(source('sensors', { room: 'text' }))
      .to(log());
    expect(() => startApi([sensorAverage, mine])).toThrow('read different sources named "sensors"');
  });

  it.each(['sensors', 'orion', 'users'])('is not implied by the name %s', async (name) => {
    const text = '{"id":"t1","type":"T","room":"kitchen","value":"21,5","time":"15.01.2027"}';
    expect(await eventsOf(text, {}, defineSource({ name, parse: String }))).toEqual([text]);
  });
});

describe('a table', () => {
  const posts = source('posts', { tag: 'text', at: 'time', likes: 'number?' });

  it('keeps rows whose key starts with #, and passes over comments', async () => {
    const rows = ['#default,2024-03-01,1', '#group,2024-03-01,2', '#short,2024-03-01'];
    const comments = ['# saved, 2024-03-01', '#note', '#no,time'];
    const events = await eventsOf(['tag,at,likes', ...comments, ...rows].join('\n'), {}, posts);
    expect(events.map(({ tag, likes }) => [tag, likes])).toEqual([
      ['#default', 1],
      ['#group', 2],
      ['#short', undefined],
    ]);
  });

  it.each([
    [
      'a point among decimal commas',
      'a,2024-03-01,"12,5"\na,2024-03-01,1.250',
      'line 3: "1.250" is read with a decimal point',
    ],
    ['a day number', 'a,45293.5,1', "a spreadsheet's day numbers"],
  ])('says how it reads %s', async (_, rows, note) => {
    expect((await readAs(posts, `tag,at,likes\n${rows}`)).notes.join()).toContain(note);
  });
});

it.each([
  ['JSON', trips, '{"pickup":1719849600,"zone":"Soho","fare":1,"driver":{"id":1}}'],
  ['a source with its own parser', defineSource({ name: 'own', parse: (text) => text }), 'a line'],
])('a live feed of %s gives its first event before the next comes', async (_, from, line) => {
  async function* feed() {
    yield Buffer.from(`${line}\n`);
    throw new Error('it was waited for');
  }
  const { value } = await readEvents(feed(), from)[Symbol.asyncIterator]().next();
  expect(value).toMatchObject([{ text: line }]);
});
