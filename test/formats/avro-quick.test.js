/** Whatever WebAssembly encodes, it encodes as the full encoder does, which outside readers judge. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileFullEncoder } from '../../src/formats/avro/encoder.ts';
import { QuickAvroEncoder } from '../../src/formats/avro/quick-encoder.ts';
import { evolutions, jsonOf } from '../support/evolutions.js';
import { FUZZ_TIMEOUT_MS, fuzz } from '../support/fuzz.js';
import { bytesOfFrame, publishOffline } from './encoding.js';

/** Gives a function that says whether the quick encoder took a text, having compared the two if it did. */
function comparer(...versions) {
  const { shape, writable } = publishOffline('avro', ...versions);
  const quick = new QuickAvroEncoder(shape, writable, 7);
  const full = compileFullEncoder(shape, writable, 7);
  const takes = (json) => {
    const text = [Buffer.from(`x"${json}"1`), 2, Buffer.byteLength(json) + 2];
    const frame = quick.encode(...text);
    if (frame === undefined) return false;
    expect(bytesOfFrame(frame).toString('hex'), json).toBe(bytesOfFrame(full(...text)).toString('hex'));
    return true;
  };
  return Object.assign(takes, { writable });
}

test('on the records of evolving schemas', { timeout: FUZZ_TIMEOUT_MS }, async () => {
  let taken = 0;
  const compare = ([versions, seed]) => {
    const takes = comparer(...versions);
    taken += fc.sample(jsonOf(takes.writable), { seed, numRuns: 20 }).filter(takes).length;
  };
  await fuzz('quick Avro, twenty records an input', fc.tuple(evolutions, fc.nat()), compare, 100);
  expect(taken).toBeGreaterThan(300);
});

const text = (length) => `"${'é\\n\\"x'.repeat(length)}"`;

test.each([
  ['STRING', ['""', '"\\b\\f\\r\\t\\/\\\\"', text(12), text(13), text(1639), text(1640)], ['"\\u00e9"', '1']],
  ['BIGINT', ['0', '-0', '63', '-64', '64', '999999999999999999', '-999999999999999999'], ['1.0', '1e3', '"1"']],
  ['INT', ['999999999', '-999999999'], ['2147483648']],
  [
    'DOUBLE',
    ['0', '-0', '-0.0', '0.1', '123456789.012345', '0.00000000000001'],
    ['1e3', '0.1234567890123456', '"NaN"'],
  ],
  ['DECIMAL(18,2)', ['0.00', '1.27', '1.28', '-1.28', '-1.29', '9999999999999999.99'], ['1', '1.5', '1.234']],
  ['BOOLEAN', ['true', 'false', 'null'], ['0']],
  [
    'TIMESTAMP',
    ['"0001-01-01T00:00:00Z"', '"1969-12-31T23:59:59.999999Z"', '"2024-02-29T06:30:00.25Z"', '"9999-12-31T23:59:59Z"'],
    ['"2024-03-01T06:30:00+01:00"'],
  ],
  ['ARRAY<INT>', ['[]', '[ 1 , null ]', `[${Array(63).fill(1)}]`, `[${Array(64).fill(1)}]`], ['{}']],
  [
    'ARRAY<STRUCT<x:INT NOT NULL, y:STRING, z:INT>>',
    ['[{"x":1},{"z":3,"x":1},{"x":1,"y":"a"},{"y":"b","z":2,"x":0},{"x":1,"z":1,"x":2}]'],
    ['[{}]', '[{"y":""}]', '[{"x":null}]', '[{"x":1,"w":1}]'],
  ],
])('%s', (type, taken, left) => {
  const takes = comparer(`a ${type}, b INT`);
  expect([...taken, ...left].filter((value) => takes(`{"a":${value},"b":1}`))).toEqual(taken);
});

test('a record that would overrun its memory is left to the full encoder', () => {
  const fields = Array.from({ length: 200 }, (_, index) => `f${index}: INT`);
  const takes = comparer(`a ARRAY<STRUCT<${fields}>>`);
  const record = (elements) => `{"a":[${Array(elements).fill('{"f1":1,"f0":0}')}]}`;
  expect(Array.from({ length: 100 }, () => takes(record(1))).at(-1)).toBe(true);
  expect([takes(record(5000)), takes(record(30_000)), takes(record(1))]).toEqual([true, false, true]);
});
