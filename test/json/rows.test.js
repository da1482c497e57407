import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CalendarDate, Decimal, fromJson, inferSchema, parseSchema, Timestamp } from '../../src/index.ts';
import { compileRowReader } from '../../src/json/read.ts';
import { compileRowWriter } from '../../src/json/write.ts';
import { jsonTexts } from '../support/arbitraries.js';

function reader(schema) {
  const read = compileRowReader(typeof schema === 'string' ? parseSchema(schema) : schema);
  return (text) => read(Buffer.from(`é${text}}`), 2, 2 + Buffer.byteLength(text));
}

function roundTrip(ddl, text, nulls = 'keep') {
  return compileRowWriter(parseSchema(ddl), nulls)(reader(ddl)(text));
}

test('every type is read to its value, and written back as it came', () => {
  const ddl = 'n BIGINT, p DECIMAL(6,2), t TIMESTAMP, d DATE, b BINARY, f FLOAT, m MAP<STRING, ARRAY<STRING>>';
  const text =
    '{"n":9007199254740993,"p":7.50,"t":"1970-01-01T00:00:00.000001Z","d":"1970-01-02","b":"aGk=","f":"NaN","m":{"é":["\\n",null]}}';
  expect(reader(ddl)(text)).toEqual({
    n: 9007199254740993n,
    p: new Decimal(750n, 2),
    t: new Timestamp(1n),
    d: new CalendarDate(1),
    b: Buffer.from('hi'),
    f: Number.NaN,
    m: new Map([['é', ['\n', null]]]),
  });
  expect(roundTrip(ddl, text)).toBe(text);
});

test.each([
  ['keep', '{"a":null,"s":{"x":null}}'],
  ['omit', '{"s":{}}'],
  ['fill', '{"a":null,"b":null,"s":{"x":null,"y":null}}'],
])('nulls: %s', (nulls, expected) => {
  expect(roundTrip('a INT, b INT, s STRUCT<x: INT, y: INT>', '{"a":null,"s":{"x":null}}', nulls)).toBe(expected);
});

test('keys may change their order and spelling from record to record, and unknown ones are ignored', () => {
  const read = reader('a INT, ab INT');
  expect(read('{"a":1,"ab":2}')).toEqual({ a: 1, ab: 2 });
  expect(read('{"ab":3,"x":{"a":[9]},"a":4}')).toEqual({ a: 4, ab: 3 });
  expect(read(' { "\\u0061b" : 5 , "a": 6 } ')).toEqual({ a: 6, ab: 5 });
});

test('a VOID field keeps its empty array or object', () => {
  const text = '{"a":[],"b":{},"c":null,"d":[{},null]}';
  expect(roundTrip('a VOID, b VOID, c VOID, d ARRAY<VOID>', text)).toBe(text);
});

test('__proto__ and constructor are ordinary fields', () => {
  const ddl = '__proto__ STRUCT<a: INT>, constructor INT';
  const row = reader(ddl)('{"__proto__":{"a":1}}');
  expect(row.constructor).toBeUndefined();
  expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
  expect(roundTrip(ddl, '{"__proto__":{"a":1}}')).toBe('{"__proto__":{"a":1}}');
  expect(compileRowWriter(parseSchema(ddl), 'keep')({})).toBe('{}');
});

test('maps with keys other than strings come back', () => {
  const text = '{"n":{"1":"a"},"d":{"2024-03-01":1}}';
  const ddl = 'n MAP<BIGINT, STRING>, d MAP<DATE, INT>';
  expect([...reader(ddl)(text).n.keys()]).toEqual([1n]);
  expect(roundTrip(ddl, text)).toBe(text);
});

test.each([
  ['{"a":["x"]}', 'a[]: "x" does not fit INT'],
  ['{"a":[1', 'malformed JSON'],
  ['{"a":[1}}', 'malformed JSON'],
  ['{"a":[}}', 'malformed JSON'],
  ['{"a":[1]}{}', 'malformed JSON'],
  ['', 'malformed JSON'],
])('%s throws rather than lose a value', (text, message) => {
  expect(() => reader('a ARRAY<INT>')(text)).toThrow(message);
});

test('what fromJson reads survives the output form', () => {
  const property = fc.property(jsonTexts.object, fc.boolean(), (text, exact) => {
    const schema = inferSchema([text], { prefersDecimal: exact, inferTimestamp: exact });
    const row = fromJson(text, schema);
    const write = compileRowWriter(schema, 'fill');
    expect(write(reader(schema)(write(row)))).toBe(write(row));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
