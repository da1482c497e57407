import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatSchema, parseSchema, SchemaSyntaxError } from '../../src/index.ts';
import { formatType } from '../../src/schema/format.ts';
import { schemas } from '../support/arbitraries.js';
import { FUZZ_TIMEOUT_MS, fuzz, mutated } from '../support/fuzz.js';

const WORDS = [
  'ARRAY<',
  'MAP<',
  'STRUCT<',
  'DECIMAL(',
  ' INT',
  ' NOT NULL',
  ' COMMENT ',
  '--',
  '/*',
  '*/',
  '99',
  'null',
];
const FRAGMENTS = [...'<>(),:`\'"\\{}[] \n', '\\u', '\\U0010FFFF', ...WORDS];

const printed = schemas.struct.chain((struct) =>
  fc.constantFrom(formatSchema(struct, 'ddl'), formatSchema(struct, 'json'), formatType(struct)),
);
const soup = fc.array(fc.constantFrom('a', ...FRAGMENTS)).map((pieces) => pieces.join(''));

function check(text) {
  let schema;
  try {
    schema = parseSchema(text);
  } catch (error) {
    if (!(error instanceof SchemaSyntaxError)) throw error;
    expect(error.offset).toBeGreaterThanOrEqual(0);
    expect(error.offset).toBeLessThanOrEqual(text.length);
    return;
  }
  const ddl = formatType(schema);
  expect(formatType(parseSchema(ddl))).toBe(ddl);
  expect(parseSchema(formatSchema(schema, 'json'))).toEqual(schema);
}

test('any text is a schema that prints and parses back, or an error with a place', { timeout: FUZZ_TIMEOUT_MS }, () =>
  fuzz('DDL parser', fc.oneof({ arbitrary: mutated(printed, FRAGMENTS), weight: 4 }, soup), check),
);
