import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  CalendarDate,
  CompileError,
  compileSteps,
  Decimal,
  EvaluationError,
  fromJson,
  parseSchema,
  Timestamp,
} from '../../src/index.ts';
import { isDateInRange, isTimestampInRange } from '../../src/json/datetime.ts';
import { FUNCTION_NAMES } from '../../src/sql/functions/table.ts';
import { FUZZ_TIMEOUT_MS, fuzz, mutated } from '../support/fuzz.js';

const cases = readFileSync(new URL('../spark/fixtures/steps-more.jsonl', import.meta.url), 'utf8')
  .trimEnd()
  .split('\n')
  .map((line) => JSON.parse(line));

const SCHEMA = parseSchema(`n INT, id BIGINT, t TINYINT, f FLOAT, d DOUBLE, p DECIMAL(10,2), w DECIMAL(38,18), s STRING,
  ok BOOLEAN, ts TIMESTAMP, ntz TIMESTAMP_NTZ, dt DATE, bin BINARY, v VOID, xs ARRAY<INT>, m MAP<STRING,INT>,
  u STRUCT<id:BIGINT, __proto__:STRING>, items ARRAY<STRUCT<sku:STRING, qty:INT>>`);
const ROWS = [
  `{"n":7,"id":9007199254740993,"t":3,"f":0.1,"d":2.5,"p":19.99,"w":0.5,"s":"a😀,b","ok":true,"ts":"2024-02-29T23:30:15.123456Z",
    "ntz":"2024-03-10T02:30:00","dt":"2024-01-31","bin":"AP9h","xs":[3,null,1],"m":{"a":1,"b":null},
    "u":{"id":3,"__proto__":"x"},"items":[{"sku":"A","qty":2},null]}`,
  `{"n":-2147483648,"id":9223372036854775807,"t":-128,"f":"-Infinity","d":"NaN","p":-99999999.99,"s":"","ok":false,
    "w":99999999999999999999.999999999999999999,"ts":"9999-12-31T23:59:59.999999Z","ntz":"0001-01-01T00:00:00",
    "dt":"0001-01-01","bin":"","xs":[],"m":{},"u":{},"items":[]}`,
].map((text) => fromJson(text, SCHEMA, { mode: 'FAILFAST' }));
ROWS.push({}, { v: [], u: {}, items: [{}] });

const LITERALS = [
  'NULL',
  '0',
  '1',
  '-1',
  '2',
  '2147483647',
  '1.5',
  '1e308',
  '5L',
  'true',
  "''",
  "'1'",
  "'%a_'",
  "'(a)|'",
];
const TEXTS = ["'day'", "'yyyy-MM'", "'a INT'", "'$.a'", "'UTC'", "'%5s%d'", `'{"a":[1]}'`, 'array()', 'map()'];
const OPERATORS = '+ - * / % div = < <=> || AND OR LIKE RLIKE & <<'.split(' ');
const TYPES = ['INT', 'BIGINT', 'DOUBLE', 'DECIMAL(38,38)', 'STRING', 'DATE', 'TIMESTAMP', 'ARRAY<STRING>', 'VOID'];
const FRAGMENTS = [
  ...'()[]\'"`\\,.*-<>',
  '->',
  '::',
  '/*',
  '--',
  ' AS ',
  ' NOT ',
  ' CASE ',
  ' INTERVAL ',
  '1e999',
  'NULL',
];

const leaf = fc.constantFrom(...SCHEMA.fields.map((field) => field.name), ...LITERALS, ...TEXTS);
const { expression } = fc.letrec((tie) => {
  const operand = fc.oneof(
    { maxDepth: 3 },
    { arbitrary: leaf, weight: 4 },
    { arbitrary: tie('expression'), weight: 1 },
  );
  const lambda = fc.tuple(fc.constantFrom('n', '(n, s)'), operand).map(([names, body]) => `${names} -> ${body}`);
  const last = fc.oneof(fc.constant([]), fc.constant([]), fc.constant([]), fc.tuple(lambda));
  const call = fc
    .tuple(fc.constantFrom(...FUNCTION_NAMES), fc.array(operand, { minLength: 1, maxLength: 3 }), last)
    .map(([name, args, rest]) => `${name}(${[...args, ...rest].join(', ')})`);
  return {
    expression: fc.oneof(
      { arbitrary: call, weight: 8 },
      {
        arbitrary: fc.tuple(operand, fc.constantFrom(...OPERATORS), operand).map((parts) => `(${parts.join(' ')})`),
        weight: 2,
      },
      fc.tuple(operand, fc.constantFrom(...TYPES)).map(([value, type]) => `CAST(${value} AS ${type})`),
      fc.tuple(operand, operand).map(([base, index]) => `${base}[${index}]`),
    ),
  };
});

const isInteger = (bits) => (value) =>
  Object.is(value, value | 0) && value >= -(2 ** (bits - 1)) && value < 2 ** (bits - 1);
const isTime = (value) => value instanceof Timestamp && isTimestampInRange(value.micros);
const HOLDS = {
  void: () => true,
  boolean: (value) => typeof value === 'boolean',
  byte: isInteger(8),
  short: isInteger(16),
  integer: isInteger(32),
  long: (value) => typeof value === 'bigint' && BigInt.asIntN(64, value) === value,
  float: (value) => typeof value === 'number' && Object.is(Math.fround(value), value),
  double: (value) => typeof value === 'number',
  decimal: (value, { precision, scale }) =>
    value instanceof Decimal && value.scale === scale && String(value.unscaled).replace('-', '').length <= precision,
  string: (value) => typeof value === 'string',
  binary: (value) => value instanceof Uint8Array,
  date: (value) => value instanceof CalendarDate && isDateInRange(value.days),
  timestamp: isTime,
  timestamp_ntz: isTime,
  array: (value, type) => Array.isArray(value) && value.every((element) => isOfType(element, type.element)),
  map: (value, type) =>
    value instanceof Map &&
    [...value].every(([key, entry]) => key !== null && isOfType(key, type.key) && isOfType(entry, type.value)),
  struct: (value, type) =>
    type.fields.every(({ name, type }) => isOfType(Object.hasOwn(value, name) ? (value[name] ?? null) : null, type)),
};

function isOfType(value, type) {
  return value === null || (value !== undefined && HOLDS[type.kind](value, type));
}

/** Either a CompileError that points into the text, or rows of the promised types, or an EvaluationError. */
function check(schema, text, rows) {
  let steps;
  try {
    steps = compileSteps(schema, [{ select: [text] }]);
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    expect(error.start >= 0 && error.start <= error.end && error.end <= text.length, error.message).toBe(true);
    return;
  }
  for (const row of rows) {
    try {
      for (const result of steps.run(row)) expect(isOfType(result, steps.schema)).toBe(true);
    } catch (error) {
      if (!(error instanceof EvaluationError)) throw error;
    }
  }
}

test(
  'any function of any arguments is refused, fails cleanly or gives its type',
  () => fuzz('expressions', expression, (text) => check(SCHEMA, text, ROWS), 4000),
  FUZZ_TIMEOUT_MS,
);

test(
  'damaged expressions never crash the parser',
  () => {
    const damaged = fc.nat(cases.length - 1).chain((index) => {
      const [{ select, where }] = cases[index].steps;
      return fc.tuple(fc.constant(index), mutated(fc.constant(where ?? select.join(', ')), FRAGMENTS));
    });
    const checkCase = ([index, text]) => {
      const schema = parseSchema(cases[index].schema);
      check(schema, text, [fromJson(cases[index].input, schema)]);
    };
    return fuzz('damaged expressions', damaged, checkCase, 2000);
  },
  FUZZ_TIMEOUT_MS,
);
