import { DdlParser } from './ddl.ts';
import { SchemaError, SchemaSyntaxError } from './errors.ts';
import { parseStructJson } from './struct-json.ts';
import type { DataType } from './types.ts';

export { SchemaSyntaxError };

/** DDL text, StructType JSON, or what `parseSchema` made of either. */
export type SchemaInput = string | DataType;

/**
 * Reads columns (`id BIGINT NOT NULL, tags ARRAY<STRING>`), one type (`MAP<STRING, INT>`) or Spark's StructType JSON.
 *
 * @throws SchemaSyntaxError with the `offset` of the mistake.
 */
export function parseSchema(text: string): DataType {
  const content = text.replace(/^\uFEFF/, ' ');
  if (/^\s*(?:\{|"[^"]*"\s*$)/.test(content)) return parseStructJson(content);
  const asType = attempt(() => parseType(content));
  if (!(asType instanceof SchemaSyntaxError)) return asType;
  const asColumns = attempt(() => new DdlParser(content).wholeColumns());
  if (!(asColumns instanceof SchemaSyntaxError)) return asColumns;
  // The reading that got further is the one that was meant. A lone word that is nearly a type's name was meant as one.
  const misspeltType =
    asColumns.offset === content.length && /^\s*\w+\s*$/.test(content) && asType.message.endsWith('?');
  throw misspeltType || asType.offset > asColumns.offset ? asType : asColumns;
}

/** Reads the DDL of one type, such as `DECIMAL(10,2)`. */
export function parseType(ddl: string): DataType {
  return new DdlParser(ddl).wholeType();
}

const REMEMBERED_TEXTS = 100;
const remembered = new Map<string, DataType>();

/** Gives the same object for the same text, so that what is compiled for a schema is found again on the next call. */
export function toSchema(schema: SchemaInput): DataType {
  if (typeof schema !== 'string') {
    if (typeof schema?.kind !== 'string') throw new SchemaError('a schema is DDL text, or the result of parseSchema');
    return schema;
  }
  let parsed = remembered.get(schema);
  if (parsed === undefined) {
    parsed = parseSchema(schema);
    if (remembered.size === REMEMBERED_TEXTS) remembered.clear();
    remembered.set(schema, parsed);
  }
  return parsed;
}

function attempt(parse: () => DataType): DataType | SchemaSyntaxError {
  try {
    return parse();
  } catch (error) {
    if (error instanceof SchemaSyntaxError) return error;
    throw error;
  }
}
