import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { diffSchemas, formatSchema, mergeSchemas, parseSchema, SchemaSyntaxError } from '../../src/index.ts';
import { formatType } from '../../src/schema/format.ts';
import { parseType } from '../../src/schema/parse.ts';
import { closest } from '../../src/schema/suggest.ts';
import { schemas } from '../support/arbitraries.js';

const SEEDED = { seed: 1, numRuns: 300 };

function errorOf(text) {
  try {
    parseSchema(text);
  } catch (error) {
    return error;
  }
  throw new Error(`${text} parsed`);
}

describe('parsing and printing', () => {
  test.each(['ddl', 'json'])('a schema printed as %s parses back', (format) => {
    const property = fc.property(schemas.struct, (schema) => {
      expect(parseSchema(formatSchema(schema, format))).toEqual(schema);
    });
    fc.assert(property, SEEDED);
  });

  test('a printed type parses back', () => {
    fc.assert(
      fc.property(schemas.type, (type) => void expect(parseType(formatType(type))).toEqual(type)),
      SEEDED,
    );
  });

  test('StructType JSON keeps metadata, and what DDL cannot say', () => {
    const type = { type: 'array', elementType: 'long', containsNull: false };
    const json = {
      type: 'struct',
      fields: [{ name: 'a', type, nullable: false, metadata: { comment: 'c', pii: [1] } }],
    };
    const schema = parseSchema(`\uFEFF${JSON.stringify(json, null, 2)}`);
    expect(JSON.parse(formatSchema(schema, 'json'))).toEqual(json);
    expect(formatSchema(schema)).toBe("a ARRAY<BIGINT> NOT NULL COMMENT 'c'");
  });

  test.each([
    ['id INT, name STRNG', 13, 'unknown type STRNG; did you mean STRING?'],
    ['STRNG', 0, 'did you mean STRING?'],
    ['ARRAY<timestmap>', 6, 'did you mean TIMESTAMP?'],
    ['ok bool', 3, 'did you mean BOOLEAN?'],
    ['id', 2, 'expected a type'],
    ['a: INT', 1, 'takes no colon'],
    ['user-id INT', 4, 'back-quotes'],
    ['a INT b INT', 6, 'expected a comma'],
    ['a STRUCT<b: INT', 15, 'expected a comma or >, but found the end'],
    ['a DECIMAL(39,2)', 10, 'from 1 to 38'],
    ['a INT, `b INT', 7, 'never closed'],
    ['{"type":"struct","fields":[{"name":"a","type":"strng"}]}', 0, '$.fields[0].type: unknown type strng'],
    ['{"type":"record","fields":[]}', 0, 'Avro'],
  ])('%s is refused at %i', (text, offset, message) => {
    const error = errorOf(text);
    expect(error).toBeInstanceOf(SchemaSyntaxError);
    expect(error.message).toContain(message);
    expect(error.offset).toBe(offset);
  });

  test.each([
    ['DDL', `a ${'ARRAY<'.repeat(100_000)}`],
    ['JSON', `${'{"type":"array","elementType":'.repeat(100_000)}"long"${'}'.repeat(100_000)}`],
  ])('deep nesting in %s is an error, not a stack overflow', (_, text) => {
    expect(errorOf(text).message).toBe('types nest more than 1000 levels deep');
  });

  test('a name of millions of letters parses', () => {
    expect(parseSchema(`${'世'.repeat(8e6)} INT`).fields[0].name).toHaveLength(8e6);
  });

  test('the deepest schema that parses can be printed, merged and compared', () => {
    const schema = parseSchema(`${'STRUCT<a: '.repeat(1000)}INT${'>'.repeat(1000)}`);
    expect(diffSchemas(formatSchema(schema, 'json'), mergeSchemas(schema, formatSchema(schema)))).toEqual([]);
    expect(formatSchema(schema, 'tree').split('\n')).toHaveLength(1002);
  });
});

describe('merging and comparing', () => {
  test('a conflict names its path and both types', () => {
    expect(() => mergeSchemas('s ARRAY<STRUCT<x: INT>>', 's ARRAY<STRUCT<x: STRING>>')).toThrow(
      'cannot merge INT with STRING at s[].x',
    );
  });

  const before = 'id INT NOT NULL, gone DATE, items ARRAY<STRUCT<qty: INT>>, m MAP<STRING, INT>';
  const after = 'm MAP<STRING, BIGINT>, id INT, items ARRAY<STRUCT<qty: INT, `a.b`: STRING>>';

  test('a diff lists each change by path', () => {
    expect(diffSchemas(before, after)).toEqual([
      { kind: 'nullability', path: 'id', from: false, to: true },
      { kind: 'removed', path: 'gone', type: 'DATE' },
      { kind: 'added', path: 'items[].`a.b`', type: 'STRING' },
      { kind: 'retyped', path: 'm.*', from: 'INT', to: 'BIGINT' },
    ]);
  });

  test('ignoreNullable leaves out only nullability', () => {
    const kinds = diffSchemas(before, after, { ignoreNullable: true }).map(({ kind }) => kind);
    expect(kinds).toEqual(['removed', 'added', 'retyped']);
  });
});

test.each([
  ['itms', 'items'],
  ['ITEMS', 'items'],
  ['toatl', 'total'],
  ['price', undefined],
  ['y', undefined],
])('the suggestion for %s is %s', (word, suggestion) => {
  expect(closest(word, ['x', 'total', 'items'])).toBe(suggestion);
});
