import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { civilFromDays, daysFromCivil, formatTimestamp } from '../../src/json/datetime.ts';
import { isCanonicalTimestamp, readIsoTimestamp } from '../../src/json/datetime-bytes.ts';
import { parseTimestamp } from '../../src/json/datetime-parse.ts';
import { parseDecimal, sameNumber } from '../../src/json/decimal.ts';
import { toStrictJson } from '../../src/json/lenient.ts';
import { resolveOptions } from '../../src/json/options.ts';
import { MISFIT, scalarReader, scalarWriter } from '../../src/json/scalars.ts';
import { Scanner } from '../../src/json/scanner.ts';
import { parseType } from '../../src/schema/parse.ts';
import { mutated } from '../support/fuzz.js';

const SEEDED = { seed: 1, numRuns: 2000 };
const MILLION_DIGITS = '7'.repeat(1_000_000);
const MILLION_ZEROS = '0'.repeat(1_000_000);
const dates = fc.date({ min: new Date('0001-01-02'), max: new Date('9999-12-30'), noInvalidDate: true });

/** A token as the pipeline would write it, or MISFIT. */
function convert(token, ddl, options) {
  const type = parseType(ddl);
  const bytes = Buffer.from(`[${token}]`);
  const value = scalarReader(type, resolveOptions(options))(new Scanner().reset(bytes), 1, bytes.length - 1);
  return value === MISFIT ? value : scalarWriter(type)(value);
}

describe('conversion to the output form', () => {
  test.each([
    ['9007199254740993', 'BIGINT', '9007199254740993'],
    ['7.5', 'DECIMAL(6,2)', '7.50'],
    ['0', 'DECIMAL(38,18)', '0.000000000000000000'],
    ['1e999999999', 'DECIMAL(6,2)', MISFIT],
    ['1e-999999999', 'DECIMAL(6,2)', '0.00'],
    ['0.1', 'FLOAT', '0.1'],
    ['7', 'DOUBLE', '7.0'],
    ['"-INF"', 'DOUBLE', '"-Infinity"'],
    ['"42"', 'INT', MISFIT],
    ['{"r": 0.12345678901234567890123}', 'STRING', '"{\\"r\\": 0.12345678901234567890123}"'],
    ['"\\ud800"', 'STRING', '"\\ud800"'],
    ['"2024-03-01T12:00:00+05:30"', 'TIMESTAMP', '"2024-03-01T06:30:00Z"'],
    ['"0001-01-01T00:00:00+00:01"', 'TIMESTAMP', MISFIT],
    ['"9999-12-31T23:59:59-00:01"', 'TIMESTAMP', MISFIT],
    ['"12:30:00"', 'TIMESTAMP', MISFIT],
    ['"2024-03-01 12:00:00.250"', 'TIMESTAMP_NTZ', '"2024-03-01T12:00:00.25"'],
    ['"2024-3-1"', 'DATE', '"2024-03-01"'],
    ['[]', 'ARRAY<INT>', MISFIT],
  ])('%s as %s', (token, ddl, expected) => {
    expect(convert(token, ddl)).toBe(expected);
  });

  test.each([
    ['1709294400123', undefined, MISFIT],
    ['1709294400.5', undefined, MISFIT],
    ['1709294400.5', 'seconds', '"2024-03-01T12:00:00.5Z"'],
    ['1709294400.1234567', 'seconds', MISFIT],
    ['1709294400123', 'millis', '"2024-03-01T12:00:00.123Z"'],
    ['1.709294400123E12', 'millis', '"2024-03-01T12:00:00.123Z"'],
    ['-1', 'micros', '"1969-12-31T23:59:59.999999Z"'],
    ['253402300799999999', 'micros', '"9999-12-31T23:59:59.999999Z"'],
    ['253402300800000000', 'micros', MISFIT],
  ])('%s as TIMESTAMP with epochUnit %s', (token, epochUnit, expected) => {
    expect(convert(token, 'TIMESTAMP', { epochUnit })).toBe(expected);
  });

  test.each(['INT', 'BIGINT', 'DECIMAL(38,2)', 'DATE', 'TIMESTAMP', 'TIMESTAMP_NTZ', 'BINARY'])(
    'huge tokens do not fit %s, and do not hang',
    (ddl) => {
      const strings = [`${MILLION_DIGITS}!`, `2024-03-01T12:00:00.${MILLION_DIGITS}.`, `${' '.repeat(1e6)}!`];
      for (const token of [MILLION_DIGITS, `1e${MILLION_DIGITS}`, ...strings.map((text) => `"${text}"`)]) {
        const isDate = ddl === 'DATE' && token.startsWith('"2024');
        expect(convert(token, ddl, { epochUnit: 'millis' })).toBe(isDate ? '"2024-03-01"' : MISFIT);
      }
    },
  );

  test('a zone id of millions of parts does not fit', () => {
    expect(convert(`"2024 ${'A/'.repeat(8e6)}"`, 'TIMESTAMP', { timestampFormat: 'yyyy VV' })).toBe(MISFIT);
  });

  test('the short way to a decimal agrees with the general one', () => {
    const texts = fc.stringMatching(/^-?(0|[1-9]\d{0,16})(\.\d{1,6})?$/);
    const property = fc.property(texts, fc.nat(16), fc.integer({ min: 1, max: 18 }), (text, scale, wholeDigits) => {
      const ddl = `DECIMAL(${scale + wholeDigits},${scale})`;
      expect(convert(text, ddl)).toBe(parseDecimal(text, parseType(ddl))?.toString() ?? MISFIT);
    });
    fc.assert(property, SEEDED);
  });
});

test.each([
  ['1.50', '15e-1', true],
  ['-0', '0.0e5', true],
  ['100', '1E+2', true],
  ['1', '-1', false],
  ['0.1', '0.10000000000000001', false],
  ['1e999999999', '10e999999998', true],
  ['1e999999999', '1e999999998', false],
  ['1e9007199254740993', '1e9007199254740992', false],
  ['1', '"NaN"', false],
])('sameNumber(%s, %s) is %s', (a, b, expected) => {
  expect(sameNumber(a, b)).toBe(expected);
});

test('sameNumber takes a million digits', () => {
  expect(sameNumber(`1${MILLION_ZEROS}`, '1e1000000')).toBe(true);
  expect(sameNumber(`1.${MILLION_ZEROS}1`, '1')).toBe(false);
});

describe('the calendar', () => {
  test('agrees with Date', () => {
    const property = fc.property(dates, (date) => {
      const micros = BigInt(date.getTime()) * 1000n;
      expect(formatTimestamp(micros)).toBe(date.toISOString().replace(/\.?0*Z$/, ''));
      expect(parseTimestamp(date.toISOString())).toBe(micros);
    });
    fc.assert(property, SEEDED);
  });

  test('has no gap over a whole cycle of leap years', () => {
    const wrong = [];
    for (let days = -73_000; days < 74_000; days++) {
      const { year, month, day } = civilFromDays(days);
      if (daysFromCivil(year, month, day) !== days || new Date(days * 864e5).getUTCDate() !== day) wrong.push(days);
    }
    expect(wrong).toEqual([]);
  });

  test('timestamps read from bytes agree with the general parser', () => {
    const tails = fc.constantFrom('Z', '.5Z', '.123456Z', '.1234567Z', '+05:30', '.25-08:00');
    const valid = fc.tuple(dates, tails).map(([date, tail]) => date.toISOString().slice(0, 19) + tail);
    const property = fc.property(mutated(valid, [...'01369:-.TZ/']), (text) => {
      const bytes = Buffer.from(`["${text}"]`);
      const expected = parseTimestamp(text);
      const canonical = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,6})?Z$/.test(text) && expected !== undefined;
      expect(isCanonicalTimestamp(bytes, 1, bytes.length - 1)).toBe(canonical);
      const micros = readIsoTimestamp(bytes, 1, bytes.length - 1);
      if (canonical || micros !== undefined) expect(micros).toBe(expected);
    });
    fc.assert(property, { ...SEEDED, numRuns: 5000 });
  });
});

describe('lenient JSON', () => {
  function strict(text, options) {
    const bytes = Buffer.from(`'${text}'`, 'latin1');
    return toStrictJson(bytes, 1, bytes.length - 1, resolveOptions(options))?.toString('latin1');
  }

  test('is rewritten only where an option asks', () => {
    expect(strict("{'a':+INF, b:007}")).toBe('{"a":"Infinity", b:007}');
    expect(strict("{'a':NaN}", { allowSingleQuotes: false, allowNonNumericNumbers: false })).toBeUndefined();
  });

  test('keeps bytes that are not UTF-8, for the scanner to refuse', () => {
    expect(strict("{'s':'caf\xe9'}")).toBe('{"s":"caf\xe9"}');
  });

  test('does not hang on long runs', () => {
    const options = { allowComments: true, allowUnquotedFieldNames: true };
    expect(strict(`[${'a /*'.repeat(250_000)}`, options)).toBeUndefined();
    expect(strict(`'${'"'.repeat(250_000)}'`)).toHaveLength(500_002);
  });
});
