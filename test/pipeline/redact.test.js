import { createHmac } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { MemorySchemaLog } from '../../src/drift/log.ts';
import { hmacSha256 } from '../../src/pipeline/read/redact/hmac.ts';
import { quarantineRedactor } from '../../src/pipeline/show-redacted.ts';
import { hashOf, holdsMarker, MARKER, QUARANTINED, REDACT, SECRET, WRITTEN } from '../support/markers.js';
import { declared, event, FLAT, planOf, start } from './run.js';

const SCHEMA = 'email STRING, qty INT, user STRUCT<email:STRING>';
const redacting = (fields, topology = {}) => start({ redact: { secret: SECRET, fields }, ...topology });

function recordingLogger() {
  const lines = [];
  const log = (fields, message) => lines.push(JSON.stringify([fields, message]));
  return { lines, debug: log, info: log, warn: log, error: log };
}

/** All that leaves a member but for the quarantine's own bytes, and the quarantine as it is shown. */
async function whatLeaves(topology, records) {
  const services = { schemaLog: new MemorySchemaLog(), logger: recordingLogger() };
  const member = await start(topology, services);
  const { texts, outputs, quarantined, drift } = await member.send(records);
  const show = await quarantineRedactor(member.plan);
  const shown = quarantined.map(({ failure, offset }) => show({ failure, value: Buffer.from(records[offset]) }));
  const parts = [
    texts,
    outputs.map(({ key, topic }) => [key, topic]),
    shown.map(({ value }) => String(value)),
    quarantined.map(({ failure }) => failure),
    drift,
    services.schemaLog.entries,
    services.logger.lines,
  ];
  return { text: JSON.stringify(parts), written: outputs.length, quarantined: quarantined.length };
}

describe('a planted marker', () => {
  const TOPOLOGIES = {
    learned: {},
    declared: { routes: { t: { schema: SCHEMA, output: { key: 'concat(payload.email, to_json(payload))' } } } },
    raw: { drift: { newTypes: 'raw' } },
    'flat and raw': { envelope: FLAT, drift: { newTypes: 'raw' } },
    rescuing: { routes: { t: { schema: SCHEMA } }, drift: { newFields: 'rescue' } },
    refusing: { routes: { t: { schema: SCHEMA } }, drift: { newFields: 'quarantine', conflicts: 'quarantine' } },
    'with steps': { routes: { t: { schema: SCHEMA, steps: [{ select: ['*', 'CAST(payload.email AS INT) AS n'] }] } } },
  };

  describe.each(Object.entries(TOPOLOGIES))('%s', (_name, topology) => {
    test.each(Object.entries({ ...WRITTEN, ...QUARANTINED }))('does not leave: %s', async (_place, record) => {
      expect(holdsMarker((await whatLeaves(topology, [record])).text)).toBe(true);
      const { text, written, quarantined } = await whatLeaves({ ...topology, redact: REDACT }, [record]);
      expect(written + quarantined).toBe(1);
      // With no rule for it, a string that does not spell the key is only text.
      const isOnlyText = written === 1 && record === QUARANTINED['whose payload is broken at the key'];
      expect(holdsMarker(text)).toBe(isOnlyText);
    });
  });

  test('does not leave once the schema has its fields, learned before there were rules', async () => {
    const schemaLog = new MemorySchemaLog();
    const records = Object.values(WRITTEN).map((record, index) => record.replace('"t"', `"t${index}"`));
    await (await start({}, { schemaLog })).send(records);
    const { texts } = await (await start({ redact: REDACT }, { schemaLog })).send(records, records);
    expect(texts).toHaveLength(2 * records.length);
    expect(texts.filter(holdsMarker)).toEqual([]);
  });

  test('costs no record its delivery', async () => {
    const [good, bad] = [WRITTEN, QUARANTINED].map(Object.values);
    const left = await whatLeaves({ redact: REDACT }, [...good, ...bad]);
    expect(left).toMatchObject({ written: good.length, quarantined: bad.length });
  });
});

describe('a marker in an event as it is sent', () => {
  const base64 = (bytes) => Buffer.from(bytes).toString('base64');
  const data = `{"card":"${MARKER}","n":1}`;
  const rules = (...paths) => ({ fields: Object.fromEntries(paths.map((path) => [path, 'drop'])) });
  const list = { type: 'type', payload: ['data', 'data_base64', '$'], decode: ['data_base64'] };
  const connect = (payload) => `{"schema":{"type":"struct","fields":[]},"payload":${payload}}`;

  // Each record is tried with its type, and without, so that it is shown from the quarantine.
  test.each([
    ['gzipped', {}, 'payload.card', (type) => gzipSync(`{${type}"payload":${data}}`)],
    [
      'in a string to decode',
      { envelope: { type: 'type', decode: ['b'] } },
      'b.card',
      (type) => `{${type}"b":"${base64(gzipSync(data))}"}`,
    ],
    ['in a value to split', { envelope: { type: 'type', split: 'r' } }, 'r.card', (type) => `{${type}"r":[${data}]}`],
    [
      "in Connect's wrapper",
      { source: { topics: ['in'], format: 'connect-json' } },
      'payload.card',
      (type) => connect(`{${type}"payload":${data}}`),
    ],
    [
      "in DynamoDB's wrappers",
      { envelope: { type: 'type', decode: [{ path: 'i', as: 'dynamodb' }] } },
      'i.u.card',
      (type) => `{${type}"i":{"u":{"M":{"card":{"S":"${MARKER}"}}}}}`,
    ],
    [
      'in a payload that moves, by its new path',
      { envelope: list },
      'data.card',
      (type) => `{${type}"data_base64":"${base64(data)}"}`,
    ],
    [
      'in a payload that moves, by its old path',
      { envelope: list },
      'data_base64.card',
      (type) => `{${type}"data_base64":"${base64(data)}"}`,
    ],
    [
      'in a record that becomes the payload, by its new path',
      { envelope: list },
      'data.card',
      (type) => `{${type}${data.slice(1)}`,
    ],
    [
      'in a record that becomes the payload, by its old path',
      { envelope: list },
      'card',
      (type) => `{${type}${data.slice(1)}`,
    ],
  ])('does not leave: %s', async (_how, topology, path, record) => {
    const records = [record('"type":"t",'), record('')];
    expect(holdsMarker((await whatLeaves(topology, records)).text)).toBe(true);
    const { text, ...counts } = await whatLeaves({ ...topology, redact: rules(path) }, records);
    expect([counts, holdsMarker(text)]).toEqual([{ written: 1, quarantined: 1 }, false]);
    expect(text).not.toContain('["null"]');
  });

  test('does not leave in base64 of broken JSON', async () => {
    const record = `{"type":"t","data_base64":"${base64(data.slice(0, -3))}"}`;
    expect(holdsMarker((await whatLeaves({ envelope: list }, [record])).text)).toBe(true);
    const { text, quarantined } = await whatLeaves({ envelope: list, redact: rules('data.card') }, [record]);
    expect([quarantined, holdsMarker(text)]).toEqual([1, false]);
  });

  test("a hashed field is STRING, whatever its writer's type", async () => {
    const member = await start({ source: { topics: ['in'], format: 'connect-json' }, envelope: FLAT, redact: REDACT });
    const schema = { type: 'struct', fields: [{ field: 'email', type: 'int64' }] };
    const { values } = await member.send(
      [null, 7].map((email) => JSON.stringify({ schema, payload: { type: 't', email } })),
    );
    expect(values.map(({ email }) => email)).toEqual([null, hashOf('7')]);
  });
});

test('the search for names finds a key at any offset, in any syntax', async () => {
  const syntaxes = [
    (name) => `"${name}"`,
    (name) => `'${name}'`,
    (name) => name,
    (name) => `\n${name}\t`,
    (name) => `/**/${name}/**/`,
  ];
  const envelope = { ...FLAT, options: { allowUnquotedFieldNames: true, allowComments: true } };
  for (const name of ['k', 'ip', 'ssn', 'card', 'email', 'user_name']) {
    const objects = syntaxes.flatMap((key) =>
      [0, 1, 2, 3].map((gap) => `{"n":${10 ** gap},${key(name.toUpperCase())}:0}`),
    );
    const records = objects.flatMap((object) => [
      `{"type":"t",${object.slice(1)}`,
      `{"type":"t","s":${JSON.stringify(object)}}`,
    ]);
    const { texts } = await (await redacting({ [`**.${name}`]: 'drop' }, { envelope })).send(records);
    expect([texts.length, texts.filter((text) => text.includes(':0'))]).toEqual([records.length, []]);
  }
});

test("a hash is the HMAC of a string's content, or of another value's text", async () => {
  const long = 'é'.repeat(500);
  const values = ['"a@b.c"', '"\\u0061@b.c"', '""', `"${long}"`, '1.50', 'true', '["a"]', '{"k":1}', 'null'];
  const hashed = ['a@b.c', 'a@b.c', '', long, '1.50', 'true', '["a"]', '{"k":1}'];
  for (const secret of [SECRET, 'k'.repeat(64), 'ü'.repeat(100)]) {
    const member = await start({ redact: { secret, fields: { 'payload.v': 'hash' } } });
    const { payloads } = await member.payloads(values.map((value) => `{"v":${value}}`));
    expect(payloads.map(({ v }) => v)).toEqual([...hashed.map((text) => hashOf(text, secret)), null]);
  }
});

test('a value is hashed once, however often its record is rewritten', async () => {
  const member = await start({ redact: REDACT });
  const result = await member.send(`{'type':'t','payload':${JSON.stringify('{"email":"a","email":"b"}')}}`);
  expect(result.payloads).toEqual([{ email: hashOf('b') }]);
  expect(result.rescued).toEqual([`{"payload.email":"${hashOf('a')}"}`]);
});

test('a compressed value is shown redacted, by a process that has unpacked nothing yet', async () => {
  vi.resetModules();
  const fresh = { ...(await import('../../src/pipeline/show-redacted.ts')), ...(await import('./run.js')) };
  const show = await fresh.quarantineRedactor(await fresh.planOf({ redact: REDACT }));
  const { value } = show({
    failure: { code: 'not_null', message: '' },
    value: gzipSync(event(`{"email":"${MARKER}"}`)),
  });
  expect(JSON.parse(value).payload).toEqual({ email: hashOf(MARKER) });
});

test.each([
  ['payload.a', '{"a":1,"b":{"a":2},"aa":3}', { b: { a: 2 }, aa: 3 }],
  ['payload.*.a', '{"a":1,"b":{"a":2,"c":{"a":3}}}', { a: 1, b: { c: { a: 3 } } }],
  ['payload.**.a', '{"a":1,"b":{"n":0,"a":2,"c":[{"a":3,"n":0}]}}', { b: { n: 0, c: [{ n: 0 }] } }],
  ['**.b.**.id', '{"id":1,"b":{"id":2,"c":{"id":3,"n":0}}}', { id: 1, b: { c: { n: 0 } } }],
  ['payload.m.*', '{"m":{"x":1, "y":2},"n":0}', { m: {}, n: 0 }],
  ['$.payload.items[].ip', '{"items":[{"ip":1,"n":0}]}', { items: [{ n: 0 }] }],
  ['payload.`a.b`', '{"a.b":1,"a":{"b":2}}', { a: { b: 2 } }],
  ['payload.größe', '{"GRÖßE":1,"n":0}', { n: 0 }],
  ['**.email', '{"s":"[INFO] email: sent","t":"{ \\"a\\": 1 }"}', { s: '[INFO] email: sent', t: '{ "a": 1 }' }],
])('the rule %s drops what it names, and no more', async (path, payload, left) => {
  const member = await redacting({ [path]: 'drop' });
  // The search for names reads two bytes at a time.
  expect((await member.payloads(payload, ` ${payload}`)).payloads).toEqual([left, left]);
});

test('a record is routed by its hashed type, even where the type is known in the clear', async () => {
  const schemaLog = new MemorySchemaLog();
  await (await start({}, { schemaLog })).payloads('{"a":1}');
  const member = await start({ redact: { secret: SECRET, fields: { type: 'hash' } } }, { schemaLog });
  const { outputs } = await member.payloads('{"a":1}', '{"a":2}');
  expect(outputs.map(({ type }) => type)).toEqual([hashOf('t'), hashOf('t')]);
});

test("hashes are those of Node's HMAC, for secrets and values of every length around a block", () => {
  const bytes = Buffer.from(Array.from({ length: 140 }, (_, index) => 255 - index * 37));
  const secrets = [16, 63, 64, 65, 200].map((length) => 'é'.padEnd(length - 1, 'secret'));
  const ours = secrets.map(hmacSha256);
  for (let end = 3; end <= bytes.length; end++) {
    const theirs = secrets.map((secret) => createHmac('sha256', secret).update(bytes.subarray(3, end)).digest('hex'));
    expect(ours.map((hash) => JSON.parse(hash({ bytes, start: 3, end })))).toEqual(theirs);
  }
});

test('drop wins over hash', async () => {
  const member = await redacting({ '**.a': 'hash', 'payload.a': 'drop' });
  expect((await member.payloads('{"a":1,"b":{"a":1}}')).payloads).toEqual([{ b: { a: hashOf('1') } }]);
});

test('a broken string of JSON names its place, and a rule for that place lets the record through', async () => {
  const payload = '{"log":[{"body":"{\\"email\\":\\"a"}]}';
  const { quarantined } = await (await redacting({ '**.email': 'hash' })).payloads(payload);
  expect(quarantined[0].failure).toMatchObject({ code: 'cannot_redact', path: 'payload.log.body' });
  const fixed = await redacting({ '**.email': 'hash', 'payload.log.body': 'drop' });
  expect((await fixed.payloads(payload)).payloads).toEqual([{ log: [{}] }]);
});

describe('a value that no rule covers', () => {
  const route = { schema: 'qty INT, s STRING', steps: [{ select: ['CAST(payload.s AS INT) AS n'] }] };
  const records = [event(`{"qty":"${MARKER}"}`), event(`{"s":"${MARKER}"}`), '{"type":"t","payload":Z}'];

  test('is in no error header or drift event once redact is set', async () => {
    const member = await start({ redact: REDACT, drift: { conflicts: 'quarantine' }, routes: { t: route } });
    const { quarantined, drift } = await member.send(records);
    expect(quarantined.map(({ failure }) => failure.message)).toEqual([
      'payload.qty is INT, but got STRING: the rest is left out, as redact is set',
      'step 1: CAST(payload.s AS INT) AS n: the rest is left out, as redact is set',
      'not JSON: expected a value at byte 22',
    ]);
    expect(drift.at(-1).message).toBe('payload.qty is INT, but got STRING');
  });

  test('is in no log line, with or without it', async () => {
    const logger = recordingLogger();
    const { drift } = await (await declared('qty INT', {}, {}, { logger })).send(records);
    expect(drift.find(({ kind }) => kind === 'conflict').message).toContain(MARKER);
    expect(logger.lines.join()).toContain('payload.qty is INT, but got STRING');
    expect(logger.lines.join()).not.toContain(MARKER);
  });
});

test('what was quarantined before the rules is shown under them', async () => {
  const before = await declared('card MAP<STRING, INT>, email INT', {}, { drift: { conflicts: 'quarantine' } });
  const records = [event(`{"card":{"${MARKER}":"x"}}`), event(`{"email":"${MARKER}"}`)];
  const { quarantined } = await before.send(records);
  const show = await quarantineRedactor(await planOf({ redact: REDACT, output: { headers: ['trace'] } }));
  const headers = [
    ['trace', null],
    ['user', Buffer.from(MARKER)],
  ];
  const shown = quarantined.map(({ failure, offset }) =>
    show({ failure, headers, value: Buffer.from(records[offset]) }),
  );
  expect(shown.map(({ value }) => JSON.parse(value).payload)).toEqual([{}, { email: hashOf(MARKER) }]);
  expect(shown.map(({ failure }) => failure.path)).toEqual(['payload.card', 'payload.email']);
  expect(shown[0].headers).toEqual([['trace', null]]);
  expect(JSON.stringify(shown)).not.toContain(MARKER);
});

test.each([
  [{ fields: { a: 'hash' } }, 'redact.secret is missing'],
  [{ secret: 'hunter2', fields: { a: 'hash' } }, 'redact.secret has fewer than 16 characters'],
  [{ secret: '${NO_SUCH_SECRET}', fields: { a: 'hash' } }, 'the variable NO_SUCH_SECRET is not set'],
  [{ secret: SECRET }, 'redact.fields is missing'],
  [{ fields: { a: 'mask' } }, 'must be one of hash, drop'],
  [{ fields: { '**.card_*': 'drop' } }, 'stand for whole keys'],
  [{ fields: { 'a[0].b': 'drop' } }, 'leave the index out'],
  [{ fields: { 'a..b': 'drop' } }, 'cannot read the path'],
])('redact: %j is a mistake', async (redact, message) => {
  const error = await planOf({ redact }).catch((thrown) => thrown);
  expect(error.message).toContain(message);
  expect(error.message).not.toContain('hunter2');
});

test('rules that only drop need no secret', async () => {
  expect((await (await start({ redact: { fields: { '**.a': 'drop' } } })).payloads('{"a":1,"b":2}')).payloads).toEqual([
    { b: 2 },
  ]);
});
