import { describe, expect, test, vi } from 'vitest';
import { Scanner } from '../../src/json/scanner.ts';
import { Spellings } from '../../src/pipeline/route/spellings.ts';
import { TypeExpression } from '../../src/pipeline/route/type-expression.ts';
import { planOf, start } from './run.js';

const types = ({ outputs }) => outputs.map(({ type }) => type);
const source = (more) => ({ topics: ['app.raw'], ...more });

test('with no type, every record is an event', async () => {
  const { outputs } = await (await start({ envelope: undefined })).send('{"temp":21.5}');
  expect(outputs).toMatchObject([{ type: 'event', topic: 'app.event' }]);
});

describe('type.expr', () => {
  const expr = "concat_ws('.', object, action)";

  test.each([undefined, 'object STRING, action STRING'])('reads the envelope, with the schema %s', async (schema) => {
    const member = await start({ envelope: { schema, type: { expr } } });
    const result = await member.send(
      '{"object":"invoice","action":"paid"}',
      "{'object':'a','object':'b'}",
      '{}',
      '{"object":',
    );
    expect([types(result), result.codes]).toEqual([
      ['invoice.paid', 'b'],
      ['missing_type', 'malformed_json'],
    ]);
  });

  test('reads a payload that came as a string, and gives a number as its text', async () => {
    const envelope = { schema: 'v INT, payload STRING', payload: 'payload', type: { expr: 'v + length(payload.k)' } };
    const result = await (await start({ envelope })).send('{"v":1,"payload":"{\\"k\\":\\"ab\\"}"}');
    expect(types(result)).toEqual(['3']);
  });

  test('a record on which it fails is quarantined with the cause', async () => {
    const { quarantined } = await (await start({ envelope: { type: { expr: 'cast(n AS INT)' } } })).send('{"n":"x"}');
    expect(quarantined[0].failure).toMatchObject({ code: 'step_failed', stage: 'route' });
    expect(quarantined[0].failure.message).toContain('envelope.type.expr');
  });
});

describe('lists', () => {
  const envelope = {
    schema: 'id STRING',
    type: [{ header: 'ce_type' }, 'type'],
    payload: ['data', 'data_base64', '$'],
    decode: ['data_base64'],
  };

  test('a type in a header or a field, and a payload in any of its places, reach the same columns', async () => {
    const member = await start({ envelope });
    const result = await member.send(
      { value: '{"n":1,"id":5}', headers: { ce_type: 'a' } },
      '{"type":"a","id":"e","data":{"n":2}}',
      '{"type":"a","data":null,"data_base64":"eyJuIjozfQ=="}',
      "{'type':'a','n':4}",
      '{"type":"a","data":null}',
      { value: '{"n":1},"x":{', headers: { ce_type: 'a' } },
    );
    expect(result.values).toEqual([
      { data: { n: 1, id: 5 } },
      { type: 'a', id: 'e', data: { n: 2 } },
      { type: 'a', data: { n: 3 } },
      { type: 'a', data: { type: 'a', n: 4 } },
      { type: 'a', data: null },
    ]);
    expect([new Set(types(result)), result.codes]).toEqual([new Set(['a']), ['malformed_json']]);
  });

  describe("under CloudEvents' Kafka binding", () => {
    const attributes = { ce_specversion: '1.0', ce_type: 'a' };
    const send = async (value, headers) => (await (await start({ envelope })).send({ value, headers })).values;

    test.each([
      { data: { n: 1 }, total: 2 },
      { data: null, total: 2 },
      { type: 'b', id: 'x' },
    ])('in binary mode the value %j is all data', async (data) => {
      const headers = { ...attributes, 'content-type': 'application/json' };
      expect(await send(JSON.stringify(data), headers)).toEqual([{ data }]);
    });

    test.each([{ data: { n: 1 } }, {}])('in structured mode, an event with %j is the envelope', async (data) => {
      const event = { type: 'a', id: 'e', ...data };
      const contentType = { 'content-type': 'Application/CloudEvents+json; charset=UTF-8' };
      expect(await send(event, contentType)).toEqual([event]);
      expect(await send(event, { ...attributes, ...contentType })).toEqual([event]);
    });
  });

  test('a payload moves to a nested path, and what was in its way is rescued', async () => {
    const member = await start({ envelope: { payload: ['data.object', 'body'] } });
    const { texts } = await member.send(
      '{"body":{"n":1}}',
      '{"data":{"k":0},"body":{"n":2}}',
      '{"body":{"n":3},"data":7}',
    );
    expect(texts).toEqual([
      '{"data":{"object":{"n":1}}}',
      '{"data":{"k":0,"object":{"n":2}}}',
      '{"data":{"object":{"n":3}},"_rescued_data":"{\\"data\\":7}"}',
    ]);
  });
});

describe('_kafka', () => {
  const record = { value: '{"n":1,"_kafka":"theirs"}', key: 'k', headers: { h: 'v' } };

  test('the type, any step and the key can read it, and * leaves it out', async () => {
    const steps = [{ select: ['n'] }, { select: ['*', '_kafka.offset', "_kafka.headers['h'] AS h"] }];
    const member = await start({
      envelope: { schema: 'n INT', type: { expr: '_kafka.topic' } },
      routes: { '*': { steps, output: { topic: 'out', key: 'upper(_kafka.key)' } } },
    });
    const { outputs, texts } = await member.send(record, '{"n":2}');
    expect(texts).toEqual(['{"n":1,"offset":0,"h":"v"}', '{"n":2,"offset":1,"h":null}']);
    expect(outputs).toMatchObject([{ type: 'app.raw', key: 'K' }, { key: null }]);
  });

  test('a field of that name in the data does not take its place', async () => {
    const member = await start({ envelope: {}, routes: { event: { steps: [{ withColumns: { k: '_kafka.key' } }] } } });
    expect((await member.send(record)).values).toEqual([{ n: 1, _kafka: 'theirs', k: 'k' }]);
  });
});

describe('tombstones: forward', () => {
  const topology = { source: source({ tombstones: 'forward' }), envelope: { type: { expr: '_kafka.topic' } } };

  test("a null value goes to its type's topic with its key, past the steps", async () => {
    const member = await start({
      ...topology,
      routes: { '*': { steps: [{ where: 'false' }], output: { topic: 'out' } } },
    });
    const { outputs, tally } = await member.send({ value: null, key: 'k' });
    expect(outputs).toMatchObject([{ topic: 'out', key: 'k', value: null }]);
    expect(tally).toMatchObject({ read: 1, written: 1 });
  });

  test('the first record after a tombstone still sets the schema', async () => {
    const member = await start({ ...topology, drift: { newFields: 'rescue' } });
    await member.send(null);
    const { texts } = await member.send('{"a":1}', '{"b":2}');
    expect(texts).toEqual(['{"a":1}', '{"_rescued_data":"{\\"b\\":2}"}']);
  });

  test('one with no type is quarantined', async () => {
    const member = await start({ ...topology, envelope: { type: [{ header: 't' }, 'type'] } });
    expect((await member.send(null)).quarantined).toMatchObject([{ value: null, failure: { code: 'missing_type' } }]);
  });
});

test('an object is sent as its JSON, with every digit', async () => {
  const member = await start({ envelope: {} });
  const { texts } = await member.send({ value: { n: 9007199254740993n } }, { n: 2 });
  expect(texts).toEqual(['{"n":9007199254740993}', '{"n":2}']);
});

test.each([
  [{ envelope: { type: 'type' }, source: source({ tombstones: 'forward' }) }, 'reads only the value'],
  [{ envelope: { type: { expr: 'upper(k)' } }, source: source({ tombstones: 'forward' }) }, 'reads only the value'],
  [{ envelope: { schema: 'action STRING', type: { expr: 'acton' } } }, 'did you mean action?'],
  [{ envelope: { type: { expr: '_kafka.headers' } } }, 'it must give text'],
  [{ envelope: { type: { expr: 'concat(' } } }, 'topology:'],
  [{ envelope: { type: { expr: 'a', header: 'b' } } }, 'not both'],
  [{ envelope: { type: {} } }, 'give it a header or an expr'],
  [{ envelope: { payload: ['$', 'data'] } }, 'must come last'],
  [{ envelope: { payload: ['data.object', 'data'] } }, 'a place inside it'],
  [{ envelope: { split: 'r[]' } }, 'with no [] or *'],
  [{ envelope: { split: 'r', schema: 'r ARRAY<INT>' } }, 'declare it as INT'],
  [{ envelope: { decode: [{ path: 'a', as: 'mongo' }] } }, 'mongodb'],
  [{ envelope: { options: { paths: { a: { allowComments: true } } } } }, 'unknown key'],
])('the topology %j is refused', async (topology, message) => {
  await expect(planOf(topology)).rejects.toThrow(message);
});

test('types are told apart by every byte, also past the number that are remembered', () => {
  const spellings = new Spellings();
  const tokens = [
    '1',
    '11',
    '"1"',
    '"\\u0031"',
    'true',
    ...Array.from({ length: 9000 }, (_, n) => `"type.${n}.v${n % 7}"`),
  ];
  const textOf = (token) => spellings.textOf(new Scanner().reset(Buffer.from(`{"":${token}}`)), 4, 4 + token.length);
  for (const round of [tokens, tokens.slice(0, 3000), tokens.slice(0, 3000)])
    expect(round.map(textOf)).toEqual(round.map((token) => String(JSON.parse(token))));
});

test('a type expression that overflows the stack costs only its record', async () => {
  const member = await start({ envelope: { schema: 'type STRING', type: { expr: 'lower(type)' } } });
  await member.send('{"type":"t"}');
  vi.spyOn(TypeExpression.prototype, 'evaluate').mockImplementationOnce(() => {
    throw new RangeError('Maximum call stack size exceeded');
  });
  const { texts, codes } = await member.send('{"type":"t"}', '{"type":"T"}');
  expect([codes, texts]).toEqual([['too_complex'], ['{"type":"T"}']]);
});
