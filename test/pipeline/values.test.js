import { describe, expect, test } from 'vitest';
import { declared, event, FLAT, NESTED, start } from './run.js';

describe('a value of a declared type', () => {
  test.each([
    ['DECIMAL(6,2)', '7.5', '7.50'],
    ['DECIMAL(6,2)', '"7.5"', '7.50'],
    ['DECIMAL(6,2)', '-9999.99', '-9999.99'],
    ['DECIMAL(6,2)', '1e2', '100.00'],
    ['DECIMAL(6,2)', '"1,234.5"', '1234.50'],
    ['DECIMAL(2,2)', '0.25', '0.25'],
    ['BIGINT', '-9223372036854775808', '-9223372036854775808'],
    ['INT', '2147483647', '2147483647'],
    ['DOUBLE', '0.12345678901234567890123', '0.12345678901234567890123'],
    ['DOUBLE', '"NaN"', '"NaN"'],
    ['FLOAT', '0.1', '0.1'],
    ['STRING', '{"r":0.12345678901234567890123}', '"{\\"r\\":0.12345678901234567890123}"'],
    ['STRING', '1.50', '"1.50"'],
    ['TIMESTAMP', '"2024-03-01T12:00:00+05:30"', '"2024-03-01T06:30:00Z"'],
    ['TIMESTAMP', '"2024-03-01T12:00:00.123456000Z"', '"2024-03-01T12:00:00.123456Z"'],
    ['TIMESTAMP', '1709294400', '"2024-03-01T12:00:00Z"'],
    ['DATE', '"2024-3-1"', '"2024-03-01"'],
    ['BINARY', '"aGk="', '"aGk="'],
  ])('%s writes %s as %s, and rescues nothing', async (type, source, written) => {
    const { texts } = await (await declared(`v ${type}`)).payloads(`{"v":${source}}`);
    expect(texts).toEqual([event(`{"v":${written}}`)]);
  });

  test.each([
    ['INT', '"42"', null],
    ['INT', '2147483648', null],
    ['INT', '1.0', null],
    ['TINYINT', '200', null],
    ['BIGINT', '9223372036854775808', null],
    ['BOOLEAN', '"true"', null],
    ['DECIMAL(6,2)', '10000.00', null],
    ['DECIMAL(6,2)', '2.345', 2.35],
    ['DECIMAL(6,2)', '"2.345"', 2.35],
    ['DECIMAL(6,2)', '"14,90"', null],
    ['DECIMAL(6,2)', '"1.234,5"', null],
    ['FLOAT', '16777217', 16777216],
    ['FLOAT', '1e60', 'Infinity'],
    ['TIMESTAMP', '"2024-02-30T00:00:00Z"', null],
    ['TIMESTAMP', '"2024-03-01T12:00:00.123456789Z"', '2024-03-01T12:00:00.123456Z'],
    ['DATE', '"2024-03-01T12:00:00"', '2024-03-01'],
    ['ARRAY<INT>', '{}', null],
    ['STRUCT<a:INT>', '[]', null],
    ['MAP<STRING,INT>', '""', null],
  ])('%s rescues %s, and writes %s', async (type, source, written) => {
    const { payloads, rescued } = await (await declared(`v ${type}`)).payloads(`{"v":${source}}`);
    expect(payloads).toEqual([{ v: written }]);
    expect(rescued).toEqual([`{"payload.v":${source}}`]);
  });

  test('only the value that does not fit becomes null', async () => {
    const member = await declared('p STRUCT<q:STRUCT<z:INT>>, r INT, xs ARRAY<STRUCT<n:INT>>, m MAP<STRING,INT>');
    const { payloads, rescued } = await member.payloads(
      '{"p":{"q":false},"r":6,"xs":[{"n":1},{"n":"x"}],"m":{"a.b":true,"c":2}}',
    );
    expect(payloads).toEqual([{ p: { q: null }, r: 6, xs: [{ n: 1 }, { n: null }], m: { 'a.b': null, c: 2 } }]);
    expect(JSON.parse(rescued[0])).toEqual({ 'payload.p.q': false, 'payload.xs[1].n': 'x', 'payload.m.`a.b`': true });
  });

  test('a locale says what a comma and a point mean', async () => {
    const member = await declared('v DECIMAL(8,2)', { options: { locale: 'de-DE' } });
    const { payloads, rescued } = await member.payloads('{"v":"1.014,90"}', '{"v":"14.90"}');
    expect([payloads, rescued]).toEqual([
      [{ v: 1014.9 }, { v: null }],
      [undefined, '{"payload.v":"14.90"}'],
    ]);
  });

  test('epoch milliseconds are rescued, and the report names epochUnit', async () => {
    const { rescued, drift } = await (await declared('at TIMESTAMP')).payloads('{"at":1709294400123}');
    expect(rescued).toEqual(['{"payload.at":1709294400123}']);
    expect(drift.find(({ kind }) => kind === 'conflict').message).toContain('epochUnit');
  });

  test("a route's options hold for its payload, and the envelope's for the rest", async () => {
    const envelope = { ...NESTED, schema: 'type STRING, ts TIMESTAMP, payload STRING' };
    const member = await declared('at TIMESTAMP', { options: { epochUnit: 'millis' } }, { envelope });
    const { values } = await member.send('{"type":"t","ts":1709294400,"payload":{"at":1709294400123}}');
    expect(values).toEqual([{ type: 't', ts: '2024-03-01T12:00:00Z', payload: { at: '2024-03-01T12:00:00.123Z' } }]);
  });

  test.each(['{}', '{"id":null}', '{"id":"x"}', '{"id":1,"xs":[{}]}'])('NOT NULL quarantines %s', async (payload) => {
    const member = await declared('id INT NOT NULL, xs ARRAY<STRUCT<sku:STRING NOT NULL>>');
    const { quarantined } = await member.payloads(payload);
    const path = payload.includes('xs') ? 'payload.xs[0].sku' : 'payload.id';
    expect(quarantined.map(({ failure }) => failure)).toMatchObject([{ code: 'not_null', path, type: 't' }]);
  });

  test('an absent payload is no error', async () => {
    const { values } = await (await declared('id INT NOT NULL')).send('{"type":"t"}', event('null'));
    expect(values).toEqual([{ type: 't' }, { type: 't', payload: null }]);
  });
});

describe('equal keys', () => {
  test('the last counts, in the output and in the schema, and the first is rescued', async () => {
    const member = await start();
    const { payloads, rescued } = await member.payloads('{"k":5,"k":null}');
    expect([payloads, rescued]).toEqual([[{ k: null }], ['{"payload.k":5}']]);
    expect(member.payloadDdl()).toBe('STRUCT<k: VOID>');
  });

  test('are found in known structs and maps, however they are spelled', async () => {
    const member = await declared('k INT, m MAP<STRING,INT>');
    await member.payloads('{"k":0,"m":{}}');
    const { texts, rescued } = await member.payloads('{"k":1, "\\u006b":2,"k" :3}', '{"m":{"a":1,"a":2}}');
    expect(texts[0]).toContain('{"k" :3}');
    expect(rescued).toEqual(['{"payload.k":1,"payload.k#2":2}', '{"payload.m.a":1}']);
  });

  test('route by the last type', async () => {
    const member = await start();
    await member.send(event('{}', 'a'));
    const { outputs, rescued } = await member.send('{"type":"a","payload":{},"type":"b"}');
    expect([outputs[0].topic, rescued[0]]).toEqual(['app.b', '{"type":"a"}']);
  });
});

describe('the text of a record', () => {
  test('may start with a byte-order mark, and have white space anywhere', async () => {
    const { values } = await (await start()).send(
      `\uFEFF${event('{}')}`,
      ' {\n"type" : "t" ,"payload": { "a" : [ 1 ] } }\r\n',
    );
    expect(values.map(({ payload }) => payload)).toEqual([{}, { a: [1] }]);
  });

  test.each([
    ['', 'empty', 'empty'],
    ['null', 'not_an_object', 'is null'],
    ['[{"type":"t"}]', 'not_an_object', 'an array'],
    ['{"type":', 'malformed_json', 'expected a value, found the end at byte 8'],
    ['{"type":"t"}x', 'malformed_json', "found 'x' at byte 12"],
    ['{"type":"t","payload":{"a":1,}}', 'malformed_json', 'at byte 29'],
    [Buffer.from('{"type":"t","payload":{"s":"caf\xe9"}}', 'latin1'), 'not_utf8', '0xE9 at byte 31'],
    [`\0\0\0\0\x07${event('{}')}`, 'registry_framed', 'schema id 7'],
    ['{"payload":{}}', 'missing_type', 'in type'],
    ['{"type":""}', 'missing_type', 'in type'],
    ['{"type":{}}', 'missing_type', 'in type'],
    [event('"{\\"n\\":"'), 'malformed_json', "payload's string"],
    [event('"{},\\"extra\\":{}"'), 'malformed_json', "payload's string"],
  ])('%s is quarantined with its bytes as %s, whether or not the type is known', async (value, code, words) => {
    const member = await start();
    const { quarantined } = await member.send(value, event('{"a":1}'), value);
    expect(quarantined).toHaveLength(2);
    for (const record of quarantined) {
      expect(record.value).toEqual(Buffer.from(value));
      expect(record.failure).toMatchObject({ code, message: expect.stringContaining(words) });
    }
  });

  test("leaves as strict JSON where Spark's lenient options let it in", async () => {
    const lenient = await start({ envelope: { ...NESTED, options: { allowComments: true } } });
    const { texts } = await lenient.send("{'type':'t',/* c */'payload':{'a':1}}");
    expect(JSON.parse(texts[0])).toEqual({ type: 't', payload: { a: 1 } });
    const strict = await start({ envelope: { ...NESTED, options: { allowSingleQuotes: false } } });
    expect((await strict.send("{'type':'t'}")).codes).toEqual(['malformed_json']);
  });

  test('a payload in a string is decoded once', async () => {
    const payload = JSON.stringify('{"n":1,"inner":"{\\"a\\":2}"}');
    const member = await start();
    for (const _ of ['new', 'known']) {
      expect((await member.payloads(payload)).payloads).toEqual([{ n: 1, inner: '{"a":2}' }]);
    }
  });

  test('a payload that is a plain string is rescued, and teaches no type', async () => {
    const member = await start();
    const { payloads, rescued } = await member.payloads('"n/a"', '{"a":1}');
    expect([payloads, rescued]).toEqual([
      [null, { a: 1 }],
      ['{"payload":"n/a"}', undefined],
    ]);
  });

  test('a source field named _rescued_data is itself rescued', async () => {
    const member = await start({ envelope: FLAT, drift: { newFields: 'drop' } });
    const { values } = await member.send('{"type":"t","_rescued_data":"mine"}');
    expect(values).toEqual([{ type: 't', _rescued_data: '{"_rescued_data":"mine"}' }]);
  });
});

describe('envelope.mode', () => {
  const records = [event('{"a":1}'), '{"type":', '{}', event('{"a":2}')];

  test('DROPMALFORMED counts and drops what is malformed, and quarantines the rest', async () => {
    const { tally, codes } = await (await start({ envelope: { ...NESTED, mode: 'DROPMALFORMED' } })).send(records);
    expect([tally.read, tally.written, [...tally.droppedBy], codes]).toEqual([
      4,
      2,
      [['malformed', 1]],
      ['missing_type'],
    ]);
  });

  test('FAILFAST stops before the malformed record', async () => {
    const { payloads, stoppedAt, tally } = await (await start({ envelope: { ...NESTED, mode: 'FAILFAST' } })).send(
      records,
    );
    expect([payloads, tally.read]).toEqual([[{ a: 1 }], 1]);
    expect(stoppedAt).toMatchObject({ offset: 1, failure: { code: 'malformed_json' } });
  });
});

test('a tombstone is counted, or quarantined on request', async () => {
  expect([...(await (await start()).send([null])).tally.droppedBy]).toEqual([['tombstone', 1]]);
  const strict = await start({ source: { topics: ['app.raw'], tombstones: 'quarantine' } });
  expect((await strict.send([null])).codes).toEqual(['tombstone']);
});

describe('the event type', () => {
  test('comes from the first path that is not null, and may be a number', async () => {
    const member = await start({ envelope: { schema: 'id INT', type: ['meta.kind', '`a.b`'] } });
    const { outputs } = await member.send('{"meta":{"kind":"x"},"a.b":"y"}', '{"meta":{"kind":null},"a.b":404}');
    expect(outputs.map(({ topic }) => topic)).toEqual(['app.x', 'app.404']);
  });

  test('may lie in a payload that came as a string', async () => {
    const member = await start({ envelope: { type: 'payload.kind', payload: 'payload' } });
    const record = JSON.stringify({ payload: '{"kind":"x"}' });
    expect((await member.send(record, record)).outputs.map(({ topic }) => topic)).toEqual(['app.x', 'app.x']);
  });

  test('comes from a header', async () => {
    const member = await start({ envelope: { schema: 'id INT', type: { header: 'ce_type' } } });
    const { outputs, codes } = await member.send({ value: '{}', headers: { ce_type: 'x' } }, { value: '{}' });
    expect([outputs[0].topic, codes]).toEqual(['app.x', ['missing_type']]);
  });
});

describe('output.nulls', () => {
  const schema = 'a INT, b INT, c INT, s STRUCT<x:INT>, xs ARRAY<INT>';
  const payload = '{"a":null, "b":"x", "s":{}, "xs":[null]}';

  test.each([
    ['keep', { a: null, b: null, s: {}, xs: [null] }],
    ['omit', { s: {}, xs: [null] }],
    ['fill', { a: null, b: null, c: null, s: { x: null }, xs: [null] }],
  ])('%s, with and without steps', async (nulls, expected) => {
    for (const steps of [[], [{ select: ['*'] }]]) {
      const { payloads, rescued } = await (await declared(schema, { output: { nulls }, steps })).payloads(payload);
      expect([payloads, rescued]).toEqual([[expected], ['{"payload.b":"x"}']]);
    }
  });
});
