/** Generated events, the same on every run. */
import { existsSync, readFileSync } from 'node:fs';
import { isJson } from '../test/support/is-json.js';

const DISTINCT_SMALL_EVENTS = 20_000;
const DISTINCT_LARGE_EVENTS = 1800;
const FIRST_TIME_MS = 17e11;
const SHOP_MIX = ['click', 'click', 'click', 'click', 'view', 'view', 'view', 'search', 'signup', 'purchase'];

/** Gives whole numbers below a bound, from a fixed seed. */
function randomBelow() {
  let seed = 1;
  return (bound) => {
    seed = (seed * 48271) % 2147483647;
    return seed % bound;
  };
}

function shopPayloads(below) {
  const item = () => ({ sku: `s${below(999)}`, qty: 1 + below(4), price: below(200) + 0.99 });
  return {
    click: () => ({ user_id: below(1e6), x: below(1920), y: below(1080), target: `button-${below(50)}` }),
    view: () => ({ user_id: below(1e6), path: `/products/${below(9999)}`, ms: below(9000), mobile: below(2) === 0 }),
    search: () => ({ user_id: below(1e6), query: `term ${below(999)}`, filters: ['stock', `size-${below(9)}`] }),
    signup: () => ({
      user_id: below(1e6),
      email: `u${below(1e6)}@example.com`,
      geo: { country: 'NO', lat: below(9000) / 100 + 0.005 },
    }),
    purchase: () => ({ order_id: `o${below(1e7)}`, items: Array.from({ length: 1 + below(3) }, item) }),
  };
}

function envelope(index, type, payload) {
  const time = new Date(FIRST_TIME_MS + index * 37).toISOString();
  return JSON.stringify({ id: `evt-${1e7 + index}`, type, created_at: time, payload });
}

/** About 150 bytes each, of five kinds; one in a hundred is cut short. `alter` may change an event's type and payload. */
function smallEvents(mix, alter = (event) => event) {
  const below = randomBelow();
  const payloads = shopPayloads(below);
  return Array.from({ length: DISTINCT_SMALL_EVENTS }, (_, index) => {
    const kind = mix[below(mix.length)];
    const { type, payload } = alter({ type: kind, payload: payloads[kind]() }, index, below);
    const line = envelope(index, type, payload);
    return index % 100 === 99 ? line.slice(0, -9) : line;
  });
}

const manyTypes = (count) => () =>
  smallEvents(['click'], ({ payload }, _index, below) => ({ type: `kind${1000 + below(count)}`, payload }));

/** Once the schemas are known, one event in ten has a string where a number or a list belongs. */
function withMisfit({ type, payload }, index) {
  if (index < 1000 || index % 10 !== 3) return { type, payload };
  return { type, payload: { ...payload, [type === 'purchase' ? 'items' : 'user_id']: 'unknown' } };
}

/** The events as values that `envelope.split` takes apart, or, with no size, as that gives them. All must be JSON. */
export function inBatches(events, size) {
  const wrap = (records) => `{"Records":${records},"from":"b"}`;
  if (size === undefined) return events.map(wrap);
  const count = Math.ceil(events.length / size);
  return Array.from({ length: count }, (_, at) => wrap(`[${events.slice(at * size, (at + 1) * size)}]`));
}

/** About 3 kB each, of so many kinds: nested objects of links, ids, flags and some text. */
function largeEvents(kinds) {
  const below = randomBelow();
  const word = () => below(36 ** 5).toString(36);
  const links = (names) =>
    Object.fromEntries(names.map((name) => [`${name}_url`, `https://api.example.com/${word()}/${word()}/${name}`]));
  const account = () => ({
    login: word(),
    id: below(1e8),
    admin: false,
    ...links(['avatar', 'page', 'teams', 'events']),
  });
  const text = () => Array.from({ length: 10 + below(60) }, () => (below(20) === 0 ? 'naïve\n' : word())).join(' ');
  const entry = () => ({
    id: below(1e9),
    title: word(),
    body: text(),
    closed: null,
    score: below(999) / 8,
    author: account(),
  });
  return Array.from({ length: DISTINCT_LARGE_EVENTS }, (_, index) => {
    const kind = below(kinds);
    const project = { id: below(1e8), owner: account(), ...links(['issues', 'tags', 'files', 'releases', 'hooks']) };
    const payload = { action: word(), project, entries: Array.from({ length: 1 + (kind % 4) }, entry) };
    return envelope(index, `Kind${kind}Event`, payload);
  });
}

/** Real events, which are not part of the project: BENCH_EVENTS lists JSON Lines files, comma-separated. */
function realEvents() {
  const files = process.env.BENCH_EVENTS?.split(',') ?? [];
  if (files.length === 0 || !files.every(existsSync))
    throw new Error('set BENCH_EVENTS to JSON Lines files of GitHub events');
  return files.flatMap((file) => readFileSync(file, 'utf8').trimEnd().split('\n'));
}

/** Each workload's distinct events, and how many records a race on Kafka makes of them. */
export const WORKLOADS = {
  shop: { events: () => smallEvents(SHOP_MIX), records: 3e6 },
  singly: { events: () => inBatches(smallEvents(SHOP_MIX).filter(isJson)), records: 3e6 },
  batches: { events: () => inBatches(smallEvents(SHOP_MIX).filter(isJson), 10), records: 3e5, eventsPerRecord: 10 },
  large: { events: () => largeEvents(12), records: 3e5 },
  large200: { events: () => largeEvents(200), records: 3e5 },
  github: { events: realEvents, records: 3e5 },
  orders: { events: () => smallEvents(['purchase']), records: 1e6 },
  rescue: { events: () => smallEvents(SHOP_MIX, withMisfit), records: 3e6 },
  types10: { events: manyTypes(10), records: 3e6 },
  types1000: { events: manyTypes(1000), records: 3e6 },
};
