// Three of Nexmark's queries, on its model of an auction site. docs/performance.md gives the proportions.
import { count, from, pipeline, session, sliding, source, tumbling } from '../../functions/index.ts';
import { type Random, seeded } from '../support/random.ts';

const people = source('people', { dateTime: 'time', id: 'text', name: 'text' });
const auctions = source('auctions', { dateTime: 'time', seller: 'text' });
const bids = source('bids', { dateTime: 'time', auction: 'text', bidder: 'text' });

const hotItems = pipeline('hot-items')
  .from(bids)
  .keyBy((bid) => bid.auction)
  .window(sliding('10s', '2s'))
  .aggregate(count())
  .top(1);

const newSellers = pipeline('new-sellers')
  .from(people)
  .map(({ id, name }) => ({ id, name, auctions: 0 }))
  .union(from(auctions).map(({ seller }) => ({ id: seller, name: '', auctions: 1 })))
  .keyBy(({ id }) => id)
  .window(tumbling('10s'))
  .reduce((a, b) => ({ id: a.id, name: a.name || b.name, auctions: a.auctions + b.auctions }))
  .filter(({ name, auctions }) => name !== '' && auctions > 0)
  .map(({ name }) => name);

const userSessions = pipeline('user-sessions')
  .from(bids)
  .keyBy((bid) => bid.bidder)
  .window(session('10s'))
  .aggregate(count());

/** A round is one new person, then their share of auctions, then of bids: 10,000 events a second in all. */
const [AUCTIONS, BIDS, ROUNDS_A_SECOND] = [3, 46, 200];
const ROUND = 1 + AUCTIONS + BIDS;
const FIRST_ID = 1000;

/** An id near the newest: of the last `active`, or of the next ten, which do not exist yet. */
const recent = (random: Random, newest: number, active: number) =>
  random.int(Math.max(0, newest - active), newest + 10);
/** The hot id changes with every hundredth. */
const hot = (newest: number) => newest - (newest % 100);

function site(start: number) {
  const random = seeded('nexmark');
  const pool = Array.from({ length: 1 << 20 }, () => String.fromCharCode(random.int(97, 122))).join('');
  const letters = (length: number) => pool.substr(random.int(0, pool.length - length), length);
  const about = (length: number) => letters(Math.round(length * (0.8 + 0.4 * random.next())));
  const price = () => Math.round(100 * 10 ** (6 * random.next()));
  const timeOf = (round: number, place: number) =>
    start + Math.floor(((round + place / ROUND) * 1000) / ROUNDS_A_SECOND);
  return {
    person: (round: number) => ({
      id: FIRST_ID + round,
      name: `${about(5)} ${about(6)}`,
      emailAddress: `${about(6)}@${about(4)}.example`,
      creditCard: Array.from({ length: 4 }, () => random.int(1000, 9999)).join(' '),
      city: about(8),
      state: letters(2),
      dateTime: timeOf(round, 0),
      extra: about(130),
    }),
    auction: (round: number, nth: number) => ({
      id: FIRST_ID + round * AUCTIONS + nth,
      itemName: about(11),
      description: about(51),
      initialBid: price(),
      reserve: price() + price(),
      dateTime: timeOf(round, 1 + nth),
      expires: timeOf(round + random.int(1, 66), 1 + nth),
      seller: FIRST_ID + (random.chance(3 / 4) ? hot(round) : recent(random, round, 999)),
      category: random.int(10, 14),
      extra: about(390),
    }),
    bid(round: number, nth: number) {
      const newest = (round + 1) * AUCTIONS - 1;
      return {
        auction: FIRST_ID + (random.chance(1 / 2) ? hot(newest) : recent(random, newest, 100)),
        bidder: FIRST_ID + (random.chance(3 / 4) ? hot(round) + 1 : recent(random, round, 999)),
        price: price(),
        dateTime: timeOf(round, 1 + AUCTIONS + nth),
        extra: about(68),
      };
    },
  };
}

/** Each query is given only the kinds of event that it reads, as from a topic for each kind. */
export function nexmark(start: number) {
  const ofBids = {
    rate: BIDS * ROUNDS_A_SECOND,
    seconds: 200,
    lines() {
      const { bid } = site(start);
      return (i: number) => JSON.stringify(bid(Math.floor(i / BIDS), i % BIDS));
    },
  };
  return {
    q5: { ...ofBids, job: hotItems, fieldsOf: ({ value }) => value.flatMap(Object.values) },
    q8: {
      job: newSellers,
      rate: (1 + AUCTIONS) * ROUNDS_A_SECOND,
      seconds: 600,
      sourceOf: (i: number) => (i % (1 + AUCTIONS) === 0 ? people : auctions),
      lines() {
        const { person, auction } = site(start);
        return (i: number) => {
          const [round, place] = [Math.floor(i / (1 + AUCTIONS)), i % (1 + AUCTIONS)];
          return JSON.stringify(place === 0 ? person(round) : auction(round, place - 1));
        };
      },
      fieldsOf: ({ key, value }) => [key, value],
    },
    q11: { ...ofBids, job: userSessions, fieldsOf: ({ key, start, value }) => [key, Date.parse(start), value] },
  };
}
