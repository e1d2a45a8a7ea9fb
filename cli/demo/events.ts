// Invented events for the demo.
const pick = <T>(choices: readonly T[]): T => choices[Math.floor(Math.random() ** 2 * choices.length)] as T;
const trytes = (length: number): string =>
  Array.from({ length }, () => 'ABCDEFGHIJKLMNOPQRSTUVWXYZ9'[Math.floor(Math.random() * 27)]).join('');

const ROOMS = ['kitchen', 'office', 'cellar'];
const ADDRESSES = Array.from({ length: 40 }, () => trytes(81));
const PLACES = [
  '广东省深圳市',
  '浙江省宁波市',
  '北京市海淀区',
  '湖北省省直辖县级行政区划仙桃市',
  '广西桂林市',
  '四川省成都市',
];

/** The kitchen's oven is on for the first part of each round, which raises the demo's alarm. */
const OVEN = { round: 20_000, on: 10_000, degrees: 5 };

export function readings(now: number, startedAt: number): string[] {
  const heat = (now - startedAt) % OVEN.round < OVEN.on ? OVEN.degrees : 0;
  return ROOMS.map((room, i) => {
    const degrees = 22 - 3 * i + Math.sin(now / 20_000 + i) + Math.random() / 2 + (room === 'kitchen' ? heat : 0);
    return `${room}/temp,${degrees.toFixed(2)},${now}`;
  });
}

/** The two transactions of one bundle, and a milestone. */
export function transfer(now: number): string[] {
  const [bundle, tag] = [trytes(81), '9'.repeat(27)];
  const amount = Math.random() < 0.1 ? 100 + Math.floor(Math.random() * 5000) : 0;
  const transactions = [amount, -amount].map((value, index) =>
    [
      'tx',
      trytes(81),
      pick(ADDRESSES),
      value,
      tag,
      Math.floor(now / 1000),
      index,
      1,
      bundle,
      trytes(81),
      trytes(81),
      now,
      tag,
    ].join(' '),
  );
  return [...transactions, `lmhs ${trytes(81)}`];
}

export const registration = (): string =>
  JSON.stringify({ AGE: 18 + Math.floor(Math.random() ** 2 * 60), SEX: pick(['女', '男']), BPLACE: pick(PLACES) });

export function notification(): string {
  const type = pick(['Motion', 'Door', 'Bell']);
  const entity = { id: `${type}:00${pick([1, 2])}`, type, count: { type: 'Integer', value: pick([1, 0]) } };
  return JSON.stringify({ subscriptionId: 'demo', data: [entity] });
}
