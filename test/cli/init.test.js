import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { formatSchema } from '../../src/schema/format.ts';
import { parseTopology } from '../../src/topology/load.ts';
import { command, report, toLines } from '../support/command.js';
import { scratch } from '../support/scratch.js';
import { dataPath } from '../support/tools.js';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** What `init` finds, and what a run of its topology makes of the same events. */
async function initAndRun(events, ...flags) {
  const stdin = Buffer.isBuffer(events) ? events : toLines(events);
  const { code, stdout: yaml, stderr } = await command(['init', ...flags], { stdin });
  expect(code, stderr).toBe(0);
  const path = scratch({ 't.yaml': yaml });
  const summary = await report(['run', path('t.yaml'), '--input', '-', '--output', path('out')], { stdin });
  const { envelope } = await parseTopology(yaml, { env: {} });
  const type = envelope.type.header ?? envelope.type.paths?.map((names) => names.join('.')).join();
  const { quarantined } = summary;
  const found = { type, payload: envelope.payload.join('.'), quarantined, unsure: yaml.includes('# Check: unsure') };
  return { found, summary, yaml, stderr, ddl: formatSchema(envelope.schema) };
}

const BODIES = [
  ['order.placed', (n) => ({ order_id: n, total: 1.5, status: n % 2 ? 'open' : 'paid' })],
  ['user.joined', (n) => ({ user_id: n, email: `u${n}@example.com`, type: 'person' })],
  ['page.seen', (n) => ({ url: `/p/${n}`, device: { type: 'phone' } })],
];
const mixed = (wrap) => times(60, (n) => wrap(BODIES[n % 3][0], BODIES[n % 3][1](n), n));

function change(n, tables) {
  const table = tables[n % tables.length];
  const row = { id: n, type: n % 4 ? 'retail' : 'trade', [`${table}_name`]: 'x' };
  const op = ['c', 'u', 'c', 'd', 'r'][n % 5];
  const source = { version: '3.0', connector: 'postgresql', name: 'db1', db: 'shop', schema: 'public', table, lsn: n };
  return {
    before: 'ud'.includes(op) ? row : null,
    after: op === 'd' ? null : row,
    source,
    op,
    ts_ms: 1772442000000 + n,
  };
}

function withSchema(payload) {
  const fields = [{ type: 'struct', field: 'after', fields: [{ type: 'int32', field: 'id' }] }];
  return { schema: { type: 'struct', fields, optional: false, name: `db1.${payload.source.table}.Envelope` }, payload };
}

describe('finds the type and the payload', () => {
  const TABLES = ['orders', 'customers', 'items'];
  const cloudEvent = (type, data, n) => ({
    specversion: '1.0',
    id: `e${n}`,
    source: `/${type.split('.')[0]}`,
    type,
    datacontenttype: 'application/json',
    time: '2026-03-02T09:00:00Z',
    data,
  });
  const headers = (type, n) => ({
    'content-type': 'application/json',
    ce_id: `e${n}`,
    ce_source: '/shop',
    ce_type: type,
  });
  const unwrappedRow = ({ after, before, op, source }) => ({ ...(after ?? before), __op: op, __table: source.table });

  test.each([
    ['flat events', mixed((event, body, n) => ({ event, id: n, context: { ip: '::1' }, ...body })), 'event', ''],
    ['CloudEvents', mixed(cloudEvent), 'type', 'data'],
    ['CloudEvents in binary mode', mixed((type, value, n) => ({ headers: headers(type, n), value })), 'ce_type', ''],
    ['Debezium', times(60, (n) => change(n, TABLES)), 'source.table', 'after'],
    ['Debezium, of one table', times(60, (n) => change(n, ['orders'])), 'source.table', 'after'],
    ['Debezium with schemas', times(60, (n) => withSchema(change(n, TABLES))), 'source.table', 'after'],
    [
      'Debezium with schemas, of one table',
      times(60, (n) => withSchema(change(n, ['orders']))),
      'source.table',
      'after',
    ],
    ['Debezium, unwrapped', times(60, (n) => unwrappedRow(change(n, TABLES))), '__table', ''],
    [
      'a table beside an operation called type',
      mixed((table, data, n) => ({ table, type: n % 2 ? 'insert' : 'update', data })),
      'table',
      'data',
    ],
    ['a nested type', mixed((kind, body, id) => ({ meta: { id, kind }, body })), 'meta.kind', 'body'],
    [
      'a payload in a string',
      mixed((eventType, body) => ({ eventType, stuff: JSON.stringify(body) })),
      'eventType',
      'stuff',
    ],
    [
      'names in another language',
      mixed((art, inhalt, n) => ({ nr: `e${n}`, land: n % 2 ? 'DE' : 'AT', art, inhalt })),
      'art',
      'inhalt',
    ],
    ['numeric types', mixed((_, payload, n) => ({ msg_type: n % 3, payload })), 'msg_type', 'payload'],
    [
      'two spellings of the type',
      mixed((type, data, n) => ({ [n % 10 ? 'type' : 'event_type']: type, data })),
      'type,event_type',
      'data',
    ],
  ])('of %s', async (_, events, type, payload) => {
    expect((await initAndRun(events)).found).toEqual({ type, payload, quarantined: 0, unsure: false });
  });

  test.for([
    ['github-events-2015', 'type', 'payload', 13],
    ['github-events-2021', 'type', 'payload', 15],
    ['github-webhooks', 'event', 'payload', 60],
    ['stripe-events', 'type', 'data.object', 86],
  ])('of %s', { tags: ['data'] }, async ([name, type, payload, types]) => {
    const { found, summary } = await initAndRun(readFileSync(dataPath(`${name}.jsonl`)));
    expect(found).toEqual({ type, payload, quarantined: 0, unsure: false });
    expect(summary.types).toHaveLength(types);
  });
});

describe('finds the keys of', () => {
  const base64 = (value) => Buffer.from(JSON.stringify(value)).toString('base64');
  const pairs = (make) =>
    times(20, (n) =>
      make(
        [0, 1].map((at) => EVENTS[2 * n + at]),
        n,
      ),
    );
  const EVENTS = mixed((eventName, body) => ({ eventName, ...body }));
  const TYPED = mixed((type, data) => ({ type, data }));
  const BATCH = { split: 'Records', type: 'Records.eventName', payload: 'Records' };
  const track = (event, properties, n) =>
    n % 4 === 0
      ? { type: n % 8 ? 'page' : 'identify', userId: 'u' }
      : { type: 'track', event, userId: 'u', properties };

  test.each([
    ['a batch', pairs((Records) => ({ Records, at: 9 })), BATCH],
    [
      'a batch of an unusual name',
      pairs((stuff) => ({ stuff, n: 1 })),
      { split: 'stuff', type: 'stuff.eventName', payload: 'stuff' },
    ],
    ['values that are arrays', pairs((events) => events), { split: '$', type: 'eventName' }],
    [
      'batches in batches',
      pairs((logRecords) => ({ resourceLogs: [{ resource: { a: 1 }, scopeLogs: [{ logRecords }] }] })),
      {
        split: 'resourceLogs.scopeLogs.logRecords',
        type: 'resourceLogs.scopeLogs.logRecords.eventName',
        payload: 'resourceLogs.scopeLogs.logRecords',
      },
    ],
    [
      'a batch in gzip in base64',
      pairs((Records) => ({ log: gzipSync(JSON.stringify({ Records })).toString('base64') })),
      { decode: ['log'], split: 'log.Records', type: 'log.Records.eventName', payload: 'log.Records' },
    ],
    [
      'orders, whose items are no batch',
      times(20, (id) => ({ type: 'order', id, items: [{ type: 'book', sku: 'a-long-name' }] })),
      { type: 'type' },
    ],
    [
      'a stream with no type',
      times(20, (n) => ({ temp: n + 0.5, status: n % 2 ? 'ok' : 'hot', device: { type: 'probe' } })),
      {},
    ],
    [
      'an object and an action',
      times(20, (n) => ({ object: n % 2 ? 'invoice' : 'plan', action: n % 3 ? 'paid' : 'made' })),
      { type: { expr: "concat_ws('.', object, action)" } },
    ],
    [
      'JSON in a string in a string',
      mixed((kind, body) => ({ id: 1, body: JSON.stringify({ Message: JSON.stringify({ kind, ...body }) }) })),
      { decode: ['body', 'body.Message'], type: 'body.Message.kind', payload: 'body.Message' },
    ],
    [
      'values that are strings',
      TYPED.map((event) => JSON.stringify(JSON.stringify(event))),
      { decode: ['$'], type: 'type', payload: 'data' },
    ],
    [
      'data that is sometimes in base64',
      mixed((type, data, n) => (n % 5 ? { type, data } : { type, data_base64: base64(data) })),
      { decode: ['data_base64'], type: 'type', payload: ['data', 'data_base64'] },
    ],
    [
      'a type in a header or in a field',
      mixed((type, data, n) =>
        n % 2 ? { headers: { ce_type: type }, value: { n: 1 } } : { headers: { a: 'b' }, value: { type, data } },
      ),
      { type: [{ header: 'ce_type' }, 'type'], payload: ['data', '$'] },
    ],
    [
      "DynamoDB's wrappers",
      times(20, (n) => ({ type: 'a', new: { id: { S: 'a' }, qty: { N: `${n}` } }, size: { N: n } })),
      { decode: [{ path: 'new', as: 'dynamodb' }], type: 'type' },
    ],
    [
      "MongoDB's wrappers",
      times(20, (n) => ({
        after: JSON.stringify({ n: { $numberLong: `${n}` } }),
        source: { collection: 'c' },
        op: 'c',
      })),
      { decode: [{ path: 'after', as: 'mongodb' }], type: 'source.collection', payload: 'after' },
    ],
    [
      'text that is JSON now and then',
      times(20, (n) => ({ type: 'a', note: n % 5 ? 'hello' : '{"a":1}' })),
      { type: 'type' },
    ],
    ['a type that only some types refine', mixed(track), { type: ['event', 'type'], payload: 'properties' }],
    [
      'a type that is always the same, around the real one',
      mixed((type, body) => ({ type: 'event_callback', team: 't', event: { ...body, type } })),
      { type: 'event.type', payload: 'event' },
    ],
    [
      'data beside metadata',
      mixed((table, data, n) => ({
        data,
        metadata: { 'record-type': 'data', operation: n % 2 ? 'insert' : 'load', 'table-name': table },
      })),
      { type: 'metadata.table-name', payload: 'data' },
    ],
    [
      'triggers, each seen once',
      ['PreSignUp_SignUp', 'CustomMessage_SignUp', 'TokenGeneration_Hosted'].map((triggerSource, n) => ({
        region: 'eu',
        triggerSource,
        userName: `u${n}`,
      })),
      { type: 'triggerSource' },
    ],
    [
      'records of streams',
      mixed((stream, record) => ({ type: 'RECORD', stream, record })),
      { type: 'stream', payload: 'record' },
    ],
  ])('%s', async (_, events, keys) => {
    const { yaml, summary } = await initAndRun(events);
    const { schema, options, ...envelope } = parse(yaml).envelope;
    expect(envelope).toEqual(keys);
    expect(summary).toMatchObject({ quarantined: 0, rescued: 0, dropped: 0 });
  });
});

test("takes off Kafka Connect's wrapper, unless a flag's path goes through it", async () => {
  const events = times(20, (n) => withSchema(change(n, ['orders'])));
  expect(parse((await initAndRun(events)).yaml).source.format).toBe('connect-json');
  const { yaml, found } = await initAndRun(events, '--type', 'payload.source.table');
  expect([parse(yaml).source.format, found.payload]).toEqual([undefined, 'payload.after']);
});

test('says so where a batch has a type of its own, and the flags settle it', async () => {
  const events = times(20, (n) => ({ type: 'session', events: [{ kind: `k${n % 2}`, at: 'somewhere far' }] }));
  expect((await initAndRun(events)).stderr).toContain('unsure of the split');
  const envelopeOf = async (...flags) => parse((await initAndRun(events, ...flags)).yaml).envelope;
  expect(await envelopeOf('--no-split')).toEqual({ schema: 'type STRING', type: 'type' });
  const settled = await envelopeOf('--split', 'events', '--no-type');
  expect([settled.split, settled.type]).toEqual(['events', undefined]);
});

test('declares times, as text with any offset or as counts in any unit', async () => {
  const event = { type: 'a', sent: '2024-03-01T12:00:00.123456-0400', ts: 1709294400123, count: 1709294400 };
  const one = await initAndRun(times(9, () => event));
  expect([one.ddl, parse(one.yaml).envelope.options]).toEqual([
    'type STRING,sent TIMESTAMP,ts TIMESTAMP,count BIGINT',
    { epochUnit: 'millis' },
  ]);
  const several = await initAndRun(
    times(9, () => ({ ...event, created: '1709294400.5', time_ns: '1709294400123456789' })),
  );
  expect(several.ddl).toContain('created TIMESTAMP,time_ns STRING');
  expect(several.yaml).toMatch(/epochUnit: auto.*\n.*time_ns looks like a time/);
  expect([one.summary.rescued, several.summary.rescued]).toEqual([0, 0]);
});

test('takes 1.0 for no integer, and converts where numbers sometimes come in quotes', async () => {
  const { ddl, yaml, summary } = await initAndRun(times(9, (n) => `{"type":"a","x":1.0,"qty":${n % 2 ? '"2"' : 2}}`));
  expect([ddl, parse(yaml).drift.conflicts, summary.rescued]).toEqual(['type STRING', 'convert', 0]);
  expect(parse(yaml)).toMatchObject({ source: { lostOffsets: 'fail' }, output: { widening: 'columns' } });
});

test('takes NaN for no number in quotes', async () => {
  const { yaml } = await initAndRun(times(9, (n) => `{"type":"a","x":${n % 2 ? '"NaN"' : 2.5}}`));
  expect(parse(yaml).drift.conflicts).toBe('rescue');
});

test('says where it is unsure, and the flags settle it', async () => {
  const events = times(20, (n) => ({ type: `t${n % 2}`, kind: `k${n % 5}`, data: { n }, body: { n } }));
  const { yaml, stderr } = await initAndRun(events);
  for (const text of [yaml, stderr]) {
    expect(text).toContain('took type, but it could be kind. --type settles it');
    expect(text).toContain('took data, but it could be body. --payload settles it');
  }
  const settled = await initAndRun(events, '--type', 'kind', '--payload', 'body');
  expect(settled.found).toEqual({ type: 'kind', payload: 'body', quarantined: 0, unsure: false });
  expect((await initAndRun(events, '--flat')).found.payload).toBe('');
});

test('declares only what loses nothing', async () => {
  const events = times(40, (n) => ({
    type: 'a',
    at: '2026-03-02T09:00:00.123+01:00',
    nanos: '2026-03-02T09:00:00.123456789Z',
    local: '2026-03-02T09:00:00',
    price: n / 2,
    ...(n % 2 && { sometimes: 1 }),
    ...(n > 0 && { id: n }),
  }));
  const { ddl, summary } = await initAndRun(events);
  expect(ddl).toBe('type STRING,at TIMESTAMP,nanos STRING,local STRING,id BIGINT');
  expect(summary).toMatchObject({ written: 40, rescued: 0 });
});

test("users' names stay names", async () => {
  const names = [
    'a: b',
    '#x',
    '${HOME}',
    '$${x',
    'q`"\'',
    'new\nline: 1',
    'a.b',
    '*',
    '',
    'é\u0085',
    '__proto__',
    'ID',
    'id',
    'x  y',
  ];
  const fields = Object.fromEntries(names.map((name) => [name, 'v']));
  const events = times(10, (n) => ({ ...fields, 'my.type': `x\nname: evil${n % 2}`, '[${data}]': { n } }));
  const { found, summary } = await initAndRun(events, '--type', '`my.type`', '--payload', '`[${data}]`');
  expect(found).toMatchObject({ type: 'my.type', payload: '[${data}]', quarantined: 0 });
  expect(summary.rescued).toBe(0);
});

test('counts the records that will be quarantined', async () => {
  const { yaml, found } = await initAndRun([
    ...mixed((type, payload) => ({ type, payload })),
    '{"type":',
    { payload: {} },
  ]);
  expect(found.quarantined).toBe(2);
  expect(yaml).toMatch(/type is missing from 1 event.*\n.*1 record that cannot be read/);
});

test('takes its name from the file', async () => {
  const path = scratch({ 'Café orders.raw.jsonl': toLines([{ type: 'a' }]) });
  expect((await command(['init', path('Café orders.raw.jsonl')])).stdout).toContain('name: Cafe-orders\n');
});

test.each([
  [[], [], 1, /no events/],
  [[{ type: 'a' }], ['--type', 'tpye'], 2, /did you mean type/],
  [[{ type: 'a', data: {} }], ['--payload', 'type'], 2, /no event of the sample has an object at type/],
  [[{ type: 'a' }], ['--name', 'a b'], 2, /--name/],
])('refuses %j with %j', async (events, flags, code, message) => {
  expect(await command(['init', ...flags], { stdin: toLines(events) })).toEqual({
    code,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test('copes with very wide events', async () => {
  const wide = Object.fromEntries(times(5000, (n) => [`f${n}`, 'x']));
  const { code, stdout } = await command(['init'], { stdin: toLines(times(3, (n) => ({ ...wide, type: `t${n}` }))) });
  expect(code).toBe(0);
  expect(stdout).toContain('type: type\n');
  expect(stdout.length).toBeLessThan(3000);
});
