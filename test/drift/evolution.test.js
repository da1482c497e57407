import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { declared, event, FLAT, start } from '../pipeline/run.js';
import { dataPath } from '../support/tools.js';

describe('learning', () => {
  test.each([
    [['{"n":9007199254740993}'], 'n: BIGINT'],
    [['{"n":1}', '{"n":1.5}'], 'n: DOUBLE'],
    [['{"n":1}', '{"n":9223372036854775808}'], 'n: DECIMAL(20,0)'],
    [['{"n":9223372036854775808}', `{"n":${'9'.repeat(30)}}`], 'n: DECIMAL(30,0)'],
    [['{"n":1}', `{"n":${'9'.repeat(39)}}`], 'n: DOUBLE'],
    [['{"ship":null}', '{"ship":{"zone":3}}'], 'ship: STRUCT<zone: BIGINT>'],
    [['{"ship":{"zone":3}}', '{"ship":null}'], 'ship: STRUCT<zone: BIGINT>'],
    [['{"xs":[]}', '{"xs":[null,{"v":1}]}'], 'xs: ARRAY<STRUCT<v: BIGINT>>'],
    [['{"id":1,"opts":{}}'], 'id: BIGINT, opts: VOID'],
    [['{"xs":[{"a":1},{"b":[[]]},{"a":0.5}]}'], 'xs: ARRAY<STRUCT<a: DOUBLE, b: ARRAY<VOID>>>'],
    [['{"b":1}', '{"a":true,"b":2}'], 'b: BIGINT, a: BOOLEAN'],
    [['{"geo.lat":1,"geo":{"lat":2}}'], '`geo.lat`: BIGINT, geo: STRUCT<lat: BIGINT>'],
    [['{"__proto__":{"a":1},"constructor":2}'], '__proto__: STRUCT<a: BIGINT>, constructor: BIGINT'],
    [['{"m":{"17":1}}', '{"m":{"any":2.5}}'], 'm: MAP<STRING, DOUBLE>'],
    [['{"m":{"2024-03-01":{"a":1}}}'], 'm: MAP<STRING, STRUCT<a: BIGINT>>'],
    [['{"m":{"a@example.com":1,"10.0.0.1":2,"0f8fad5b-d9cb-469f-a165-70867728950e":3}}'], 'm: MAP<STRING, BIGINT>'],
    [['{"m":{"sha256":"a","iso8601":"b"}}'], 'm: STRUCT<sha256: STRING, iso8601: STRING>'],
  ])('%s gives %s and changes no byte, in one batch or several', async (payloads, fields) => {
    const together = await start();
    expect((await together.payloads(payloads)).texts).toEqual(payloads.map((payload) => event(payload)));
    const apart = await start();
    for (const payload of payloads) expect((await apart.payloads(payload)).texts).toEqual([event(payload)]);
    expect([together.payloadDdl(), apart.payloadDdl()]).toEqual([`STRUCT<${fields}>`, `STRUCT<${fields}>`]);
  });

  test('a batch makes one version a type, which its records carry', async () => {
    const member = await start();
    await member.payloads('{"a":1}');
    const { outputs, drift } = await member.payloads('{"a":1}', '{"b":1}', '{"a":1.5,"c":[]}');
    expect(outputs.map(({ version }) => version)).toEqual([2, 2, 2]);
    expect(drift.find(({ kind }) => kind === 'evolved')).toMatchObject({
      version: 2,
      origin: { topic: 'app.raw', offset: 2 },
      changes: [
        { path: 'payload.b', type: 'BIGINT' },
        { path: 'payload.a', type: 'DOUBLE', was: 'BIGINT' },
        { path: 'payload.c', type: 'VOID' },
      ],
    });
  });

  test('a STRING keeps the source text of anything else, and reports it once', async () => {
    const member = await start();
    await member.payloads('{"s":"a"}');
    const { payloads, kinds } = await member.payloads('{"s":1.50}', '{"s":{"a": [1]}}');
    expect([payloads, kinds]).toEqual([[{ s: '1.50' }, { s: '{"a": [1]}' }], ['stringified']]);
  });

  test('undeclared envelope fields and flat events are learned like a payload', async () => {
    const nested = await start();
    await nested.send('{"type":"t","trace":"x"}');
    expect(nested.ddl()).toBe('type STRING NOT NULL,payload VOID,trace STRING');
    const flat = await start({ envelope: FLAT });
    expect((await flat.send('{"x":1,"type":"t"}')).texts).toEqual(['{"x":1,"type":"t"}']);
    expect(flat.ddl()).toBe('type STRING NOT NULL,x BIGINT');
  });

  test('a declared type never changes, and a declared struct gains fields', async () => {
    const member = await declared('n INT, s STRUCT<a:INT>', { drift: { conflicts: 'string' } });
    const { rescued } = await member.payloads('{"n":1.5,"s":{"b":1}}');
    expect([rescued, member.payloadDdl()]).toEqual([
      ['{"payload.n":1.5}'],
      'STRUCT<n: INT, s: STRUCT<a: INT, b: BIGINT>>',
    ]);
  });

  test('a record that ends in quarantine teaches nothing', async () => {
    const member = await declared('id INT NOT NULL, d INT', { steps: [{ select: ['payload.id div payload.d AS q'] }] });
    expect((await member.payloads('{"x":1}')).codes).toEqual(['not_null']);
    expect(member.catalog.types.size).toBe(0);
    const { codes } = await member.payloads('{"x":1}', '{"id":1,"d":0,"y":1}', '{"id":1,"d":1,"z":1}');
    expect([codes, member.payloadDdl()]).toEqual([
      ['not_null', 'step_failed'],
      'STRUCT<id: INT NOT NULL, d: INT, z: BIGINT>',
    ]);
  });

  test('names that differ only by case are two fields, with a warning', async () => {
    const member = await start();
    await member.payloads('{"nodeId":1}');
    const { drift } = await member.payloads('{"nodeID":2}');
    expect(member.payloadDdl()).toBe('STRUCT<nodeId: BIGINT, nodeID: BIGINT>');
    expect(drift.find(({ kind }) => kind === 'case_clash').message).toContain('payload.nodeID and payload.nodeId');
  });

  test.each([
    ['{"id":1,"userId":"a"}', true],
    ['{"id":1,"customer":"a"}', true],
    ['{"id":1,"customer":true}', false],
    ['{"id":1,"user_id":"a","userId":"a"}', false],
  ])('after user_id, %s is a likely rename: %s', async (payload, isRename) => {
    const member = await start();
    await member.payloads('{"id":1,"user_id":"a"}');
    expect((await member.payloads(payload)).kinds.includes('likely_rename')).toBe(isRename);
  });

  test.each([
    ['{"n":1,"client":{"id":1,"name":"a"}}', true],
    ['{"n":1,"customer_info":{"id":1,"name":"a","age":3}}', true],
    ['{"n":1,"Customer":{"ref":1}}', true],
    ['{"n":1,"shop":{"id":1,"url":"a"}}', false],
    ['{"n":1,"customer_shop":{"url":"a"}}', false],
    ['{"n":1,"old_customer":{"id":1,"name":"a"}}', false],
  ])('after the object customer, %s is a likely rename: %s', async (payload, isRename) => {
    const member = await start();
    await member.payloads('{"n":1,"customer":{"id":1,"name":"a"}}');
    expect((await member.payloads(payload)).kinds.includes('likely_rename')).toBe(isRename);
  });

  test("GitHub's webhooks have no rename, until one is made", { tags: ['data'] }, async () => {
    const lines = readFileSync(dataPath('github-webhooks.jsonl'), 'utf8').trimEnd().split('\n');
    const member = await start({ envelope: { type: 'event', payload: 'payload' } });
    const renames = async (line) => (await member.send(line)).drift.filter(({ kind }) => kind === 'likely_rename');
    for (const line of lines) expect(await renames(line)).toEqual([]);
    const renamed = lines.at(-1).replace('"full_name":', '"fullName":').replace('"sender":', '"sender_user":');
    expect((await renames(renamed)).map(({ path }) => path.split('.').at(-1))).toEqual(
      expect.arrayContaining(['fullName', 'sender_user']),
    );
  });
});

describe('drift.conflicts', () => {
  const run = async (conflicts) => {
    const member = await start({ drift: { conflicts } });
    await member.payloads('{"ref":8}');
    return { member, ...(await member.payloads('{"ref":[8,9]}', '{"ref":[7]}', '{"ref":1}')) };
  };

  test('rescue names the path and both types, once', async () => {
    const { rescued, drift } = await run('rescue');
    expect(rescued).toEqual(['{"payload.ref":[8,9]}', '{"payload.ref":[7]}', undefined]);
    expect(drift).toMatchObject([{ kind: 'conflict', path: 'payload.ref', expected: 'BIGINT', actual: 'ARRAY' }]);
  });

  test('string makes the field a STRING', async () => {
    const { member, payloads } = await run('string');
    expect([member.payloadDdl(), payloads]).toEqual([
      'STRUCT<ref: STRING>',
      [{ ref: '[8,9]' }, { ref: '[7]' }, { ref: '1' }],
    ]);
  });

  test('quarantine refuses the record', async () => {
    expect((await run('quarantine')).codes).toEqual(['type_conflict', 'type_conflict']);
  });
});

describe('drift.newFields', () => {
  test.each([
    ['rescue', { rescued: ['{"payload.b":{"c":2}}'], payloads: [{ a: 1 }], kinds: ['new_field'] }],
    ['drop', { rescued: [undefined], payloads: [{ a: 1 }], kinds: ['new_field'] }],
    ['quarantine', { codes: ['new_field'], payloads: [], kinds: ['new_field'] }],
    ['review', { rescued: ['{"payload.b":{"c":2}}'], payloads: [{ a: 1 }], kinds: ['held'] }],
  ])('%s holds once the first payload has set the schema', async (newFields, expected) => {
    const member = await start({ drift: { newFields } });
    await member.payloads('{"a":1}');
    expect(await member.payloads('{"b":{"c":2},"a":1}')).toMatchObject(expected);
    expect(member.payloadDdl()).toBe('STRUCT<a: BIGINT>');
  });

  test('holds from the first record where a schema is declared, and counts what it drops', async () => {
    const { payloads, tally } = await (await declared('a INT', { drift: { newFields: 'drop' } })).payloads(
      '{"b":1,"c":2}',
    );
    expect([payloads, tally.of('t').droppedFields]).toEqual([[{}], 2]);
  });

  test('the first flat event sets its schema too', async () => {
    const member = await start({ envelope: FLAT, drift: { newFields: 'rescue' } });
    const { rescued } = await member.send('{"type":"t","a":1}', '{"type":"t","a":1,"b":2}');
    expect(rescued).toEqual([undefined, '{"b":2}']);
  });

  test('minOccurrences counts records, once each', async () => {
    const member = await declared('xs ARRAY<STRUCT<a:INT>>', { drift: { minOccurrences: 3 } });
    const payload = '{"xs":[{"b":1},{"b":2},{"b":3}]}';
    const rescued = [];
    for (let record = 0; record < 3; record++) rescued.push((await member.payloads(payload)).tally.rescued);
    expect([rescued, member.payloadDdl()]).toEqual([[1, 1, 0], 'STRUCT<xs: ARRAY<STRUCT<a: INT, b: BIGINT>>>']);
  });
});

describe('drift.newTypes', () => {
  const routes = { known: { schema: 'a INT' }, 'invoice.*': {} };
  const records = [event('{"a":1}', 'known'), event('{"a":1}', 'invoice.paid'), event('{"a": 1.50}', 'other')];

  test('quarantine and drop spare what a route matches', async () => {
    const refusing = await (await start({ routes, drift: { newTypes: 'quarantine' } })).send(records);
    expect([refusing.tally.written, refusing.codes]).toEqual([2, ['unknown_type']]);
    const dropping = await (await start({ routes, drift: { newTypes: 'drop' } })).send(records);
    expect([dropping.tally.written, [...dropping.tally.droppedBy]]).toEqual([2, [['new_type', 1]]]);
  });

  test("a route's own rule holds for what it matches", async () => {
    const member = await start({ routes: { 'debug.*': { drift: { newTypes: 'drop' } } } });
    const { outputs } = await member.send(event('{}', 'debug.x'), event('{}', 'y'));
    expect(outputs.map(({ type }) => type)).toEqual(['y']);
  });

  test('raw forwards the payload as a string', async () => {
    const nested = await (await start({ routes, drift: { newTypes: 'raw' } })).send(records);
    expect([nested.payloads, nested.kinds.includes('stringified')]).toEqual([
      [{ a: 1 }, { a: 1 }, '{"a": 1.50}'],
      false,
    ]);
    const flat = await start({ envelope: FLAT, drift: { newTypes: 'raw' } });
    const { values } = await flat.send('{"a":1.50,"type":"t","payload":2}', '{"type":"t"}');
    expect(values).toEqual([
      { type: 't', payload: '{"a":1.50,"payload":2}' },
      { type: 't', payload: '{}' },
    ]);
  });
});

test('a hint types a field when it appears, from the payload or the record, and data does not change it', async () => {
  const hints = {
    carts: 'MAP<STRING, INT>',
    'payload.at': 'TIMESTAMP',
    'items.price': 'DECIMAL(6,2)',
    'by.*.n': 'INT',
  };
  const member = await start({ drift: { hints } });
  await member.payloads('{"x":1}');
  const { rescued } = await member.payloads('{"carts":{"a":1.5},"at":null,"items":[{"price":1}],"by":{"k":{"n":1}}}');
  expect(rescued).toEqual(['{"payload.carts.a":1.5}']);
  expect(member.payloadDdl()).toBe(
    'STRUCT<x: BIGINT, carts: MAP<STRING, INT>, at: TIMESTAMP, items: ARRAY<STRUCT<price: DECIMAL(6,2)>>, by: STRUCT<k: STRUCT<n: INT>>>',
  );
});

test('a bare NaN teaches DOUBLE, and a quoted one STRING', async () => {
  const member = await start();
  await member.payloads('{"n":1,"s":"NaN"}');
  const { payloads } = await member.payloads('{"x":NaN,"n":-Infinity}', '{"x":1.5}');
  expect(payloads).toEqual([{ x: 'NaN', n: '-Infinity' }, { x: 1.5 }]);
  expect(member.payloadDdl()).toBe('STRUCT<n: DOUBLE, s: STRING, x: DOUBLE>');
});

test('a learned TIMESTAMP takes full dates only', async () => {
  const member = await start({ routes: { t: { options: { inferTimestamp: true } } } });
  const { payloads, rescued } = await member.payloads('{"at":"2024-03-01 12:00:00"}', '{"at":"1234"}');
  expect([payloads[0], rescued[1]]).toEqual([{ at: '2024-03-01T12:00:00Z' }, '{"payload.at":"1234"}']);
});

test('conflicts: string spares a struct that holds a hinted field', async () => {
  const member = await start({ drift: { conflicts: 'string', hints: { 'items.price': 'DECIMAL(6,2)' } } });
  const { rescued } = await member.payloads('{"items":[{"price":1}]}', '{"items":"n/a"}');
  expect(rescued).toEqual([undefined, '{"payload.items":"n/a"}']);
});

test('raw leaves a payload that is a string as it is, from the first record on', async () => {
  const text = "{'a':1,'a':2";
  const member = await start({ drift: { newTypes: 'raw' } });
  expect((await member.payloads(JSON.stringify(text), JSON.stringify(`${text}}`))).payloads).toEqual([
    text,
    `${text}}`,
  ]);
});
