import type { SimpleKind } from './types.ts';

/** What Spark prints in DDL for each simple type. */
export const DDL_NAMES: Readonly<Record<SimpleKind, string>> = {
  string: 'STRING',
  integer: 'INT',
  long: 'BIGINT',
  double: 'DOUBLE',
  boolean: 'BOOLEAN',
  timestamp: 'TIMESTAMP',
  timestamp_ntz: 'TIMESTAMP_NTZ',
  date: 'DATE',
  float: 'FLOAT',
  short: 'SMALLINT',
  byte: 'TINYINT',
  binary: 'BINARY',
  void: 'VOID',
};

const KINDS = Object.keys(DDL_NAMES) as SimpleKind[];

/** Every spelling of a simple type, in upper case. */
export const SIMPLE_KINDS: ReadonlyMap<string, SimpleKind> = new Map([
  ...KINDS.map((kind) => [DDL_NAMES[kind], kind] as const),
  ...KINDS.map((kind) => [kind.toUpperCase(), kind] as const),
  ['REAL', 'float'],
  ['TIMESTAMP_LTZ', 'timestamp'],
]);
