import { inspect } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  formatSchema,
  fromJson,
  getJsonObject,
  inferSchema,
  jsonTuple,
  MalformedJsonError,
  SchemaInference,
  schemaOfJson,
  toJson,
} from '../../src/index.ts';
import { jsonTexts } from '../support/arbitraries.js';

const nested = (depth) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`;

describe('fromJson', () => {
  const schema = 'id INT, items ARRAY<STRUCT<qty: INT>>';
  const misfit = '{"id":1,"items":[{"qty":"2"}]}';

  test('the mode decides what becomes of a malformed record', () => {
    expect(fromJson(misfit, schema)).toEqual({ id: 1, items: [{ qty: null }] });
    expect(fromJson(misfit, schema, { mode: 'DROPMALFORMED' })).toBeNull();
    expect(fromJson('{"id":1}', schema, { mode: 'DROPMALFORMED' })).toEqual({ id: 1, items: null });
    expect(() => fromJson(misfit, schema, { mode: 'failfast' })).toThrow('items[].qty: "2" does not fit INT');
    expect(() => fromJson('{"id" 1}', schema, { mode: 'FAILFAST' })).toThrow('expected a colon at byte 6');
  });

  test('takes bytes, and never replaces what is not UTF-8', () => {
    expect(fromJson(new TextEncoder().encode('{"s":"é"}'), 's STRING')).toEqual({ s: 'é' });
    expect(fromJson('{"s":"\ud800"}', 's STRING')).toEqual({ s: '\ud800' });
    const latin1 = Buffer.from('{"s":"caf\xe9"}', 'latin1');
    expect(() => fromJson(latin1, 's STRING', { mode: 'FAILFAST' })).toThrow('expected UTF-8');
  });

  test('__proto__ is an ordinary field', () => {
    const row = fromJson('{"__proto__":{"a":1}}', '__proto__ STRUCT<a: INT>, _corrupt_record STRING');
    expect(Object.entries(row)).toEqual([
      ['__proto__', { a: 1 }],
      ['_corrupt_record', null],
    ]);
    expect(row.a).toBeUndefined();
  });

  test('sees an options object change between calls', () => {
    const options = { allowComments: false };
    expect(fromJson('{"a":1}//', 'a INT', options)).toEqual({ a: null });
    options.allowComments = true;
    expect(fromJson('{"a":1}//', 'a INT', options)).toEqual({ a: 1 });
  });

  test.each([
    [{ timestampFromat: 'yyyy' }, 'did you mean timestampFormat?'],
    [{ mode: 'STRICT' }, 'one of PERMISSIVE, DROPMALFORMED, FAILFAST'],
    [{ dateFormat: 'YYYY-MM-dd' }, 'write y for the year'],
    [{ timeZone: 'Paris' }, 'such as UTC, Europe/Paris'],
    [{ locale: 'en_US' }, 'language tag'],
  ])('refuses the options %j', (options, message) => {
    expect(() => fromJson('{}', schema, options)).toThrow(message);
  });

  test('its exact values print as what they are', () => {
    const row = fromJson(
      '{"p":-0.5,"d":"2024-03-01","t":"1969-12-31T23:59:59.9995Z"}',
      'p DEC(6,2), d DATE, t TIMESTAMP',
    );
    expect(JSON.stringify(row)).toBe('{"p":"-0.50","d":"2024-03-01","t":"1969-12-31T23:59:59.9995Z"}');
    expect(inspect([row.p, row.d])).toBe('[ Decimal(-0.50), CalendarDate(2024-03-01) ]');
    expect(inspect(row.t)).toBe('Timestamp(1969-12-31T23:59:59.9995Z)');
    expect([row.p.toNumber(), row.d.toDate(), row.t.toDate()]).toEqual([-0.5, new Date('2024-03-01'), new Date(-1)]);
  });
});

describe('toJson', () => {
  test('takes plain stand-ins for exact values', () => {
    const row = { n: 7, p: '1.5', t: new Date(0), d: '2024-03-01', m: { k: 1n } };
    expect(toJson(row, 'n BIGINT, p DECIMAL(4,2), t TIMESTAMP, d DATE, m MAP<STRING, INT>')).toBe(
      '{"n":7,"p":1.50,"t":"1970-01-01T00:00:00.000Z","d":"2024-03-01","m":{"k":1}}',
    );
  });

  test.each([
    [{ a: [{ b: '1' }] }, 'a ARRAY<STRUCT<b: INT>>', "a[].b: '1' does not fit INT"],
    [{ a: 2 ** 53 }, 'a BIGINT', 'does not fit BIGINT'],
    [{ a: 200 }, 'a TINYINT', 'does not fit TINYINT'],
    [{ a: new Date(Number.NaN) }, 'a DATE', 'does not fit DATE'],
    [[], 'a INT', 'does not fit a STRUCT'],
  ])('refuses %o as %s', (value, schema, message) => {
    expect(() => toJson(value, schema)).toThrow(message);
  });
});

describe('inference', () => {
  test('ignores the order of records', () => {
    const records = fc.array(fc.oneof(jsonTexts.object, jsonTexts.value), { minLength: 2, maxLength: 12 });
    const orders = records.chain((texts) =>
      fc.tuple(fc.constant(texts), fc.shuffledSubarray(texts, { minLength: texts.length })),
    );
    const options = fc.record({ prefersDecimal: fc.boolean(), inferTimestamp: fc.boolean() });
    const property = fc.property(orders, options, ([texts, shuffled], chosen) => {
      expect(inferSchema(shuffled, chosen)).toEqual(inferSchema(texts, chosen));
    });
    fc.assert(property, { seed: 1, numRuns: 400 });
  });

  test('takes a new key in each of 100,000 records', () => {
    const texts = Array.from({ length: 100_000 }, (_, index) => `{"k${index}":1}`);
    expect(inferSchema(texts).fields).toHaveLength(100_000);
  });

  test('samples the share that it is asked to, whatever the period of the data', () => {
    const texts = Array.from({ length: 1000 }, (_, index) => `{"k${index}":1,"every${index % 10}":1}`);
    const names = inferSchema(texts, { samplingRatio: 0.1 }).fields.map(({ name }) => name);
    expect(names.filter((name) => name.startsWith('k')).length).toBeCloseTo(100, -1);
    expect(names.filter((name) => name.startsWith('every'))).toHaveLength(10);
  });

  test('can be fed one record at a time', () => {
    const inference = new SchemaInference({ mode: 'DROPMALFORMED' });
    expect([inference.add('{"a":1}'), inference.add('{')]).toEqual([true, false]);
    expect(formatSchema(inference.schema())).toBe('a BIGINT');
    inference.add('{"a":1.5}');
    expect(formatSchema(inference.schema())).toBe('a DOUBLE');
  });
});

test('null gives null', () => {
  const results = [fromJson(null, 'a INT'), toJson(null, 'a INT'), schemaOfJson(null), getJsonObject(null, '$')];
  expect([...results, ...jsonTuple(null, 'a')]).toEqual([null, null, null, null, null]);
});

test('every function takes 1,000 levels of nesting', () => {
  const text = nested(1000);
  const schema = inferSchema([text]);
  expect(toJson(fromJson(text, schemaOfJson(text)), schema)).toBe(text);
  expect(toJson(fromJson(text, schema), schema, { pretty: true }).replace(/\s/g, '')).toBe(text);
  expect(getJsonObject(text, '$')).toBe(text);
  expect(getJsonObject(text, `$${'.a'.repeat(1000)}`)).toBe('1');
});

test('deeper nesting is malformed, not a stack overflow', () => {
  const text = nested(100_000);
  const error = new MalformedJsonError('the JSON nests more than 1000 levels deep');
  expect(() => schemaOfJson(text)).toThrow(error);
  expect(() => fromJson(text, 'a STRING', { mode: 'FAILFAST' })).toThrow(error);
  expect(formatSchema(inferSchema([text]))).toBe('_corrupt_record STRING');
  expect(getJsonObject(text, '$.a')).toBeNull();
});
