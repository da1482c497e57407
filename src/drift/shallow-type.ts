import {
  CLOSE_BRACE,
  CLOSE_BRACKET,
  LETTER_F,
  LETTER_N,
  LETTER_T,
  OPEN_BRACE,
  OPEN_BRACKET,
  QUOTE,
} from '../json/bytes.ts';
import { measureDecimal } from '../json/decimal.ts';
import { type JsonOptions, resolveOptions } from '../json/options.ts';
import { MISFIT, scalarReader } from '../json/scalars.ts';
import type { Scanner } from '../json/scanner.ts';
import { BIGINT, BOOLEAN, type DataType, DOUBLE, STRING, TIMESTAMP, VOID } from '../schema/types.ts';
import { ANY_ARRAY, ANY_STRUCT } from './node.ts';
import { decimalOrDouble } from './widen.ts';

const DEFAULT_OPTIONS = resolveOptions();
const readLong = scalarReader(BIGINT, DEFAULT_OPTIONS);
/** Spark would take "2024" for a timestamp as well, and a learned type cannot be taken back. */
export const FULL_DATE = /^"\d{4}-\d\d-\d\d/;

/** The type that a valid value teaches; of an array or an object, only the kind. */
export function shallowType(scanner: Scanner, start: number, options = DEFAULT_OPTIONS): DataType {
  const byte = scanner.peek(start);
  if (byte === OPEN_BRACE) return ANY_STRUCT;
  if (byte === OPEN_BRACKET) return ANY_ARRAY;
  if (byte === LETTER_N) return VOID;
  if (byte === QUOTE) return options.inferTimestamp && isTimestamp(scanner, start, options) ? TIMESTAMP : STRING;
  if (options.primitivesAsString) return STRING;
  if (byte === LETTER_T || byte === LETTER_F) return BOOLEAN;
  const end = scanner.skipNumber(start);
  if (scanner.integer && readLong(scanner, start, end) !== MISFIT) return BIGINT;
  const size = scanner.integer || options.prefersDecimal ? measureDecimal(scanner.text(start, end)) : undefined;
  return size === undefined
    ? DOUBLE
    : decimalOrDouble(Math.max(0, size.precision - size.scale), Math.max(0, size.scale));
}

function isTimestamp(scanner: Scanner, start: number, options: JsonOptions): boolean {
  const end = scanner.skipString(start);
  const isCandidate = options.timestampFormat !== undefined || FULL_DATE.test(scanner.text(start, end));
  return isCandidate && scalarReader(TIMESTAMP, options)(scanner, start, end) !== MISFIT;
}

/** Whether a value is `[]` or `{}`, which fixes no type. */
export function isEmpty(scanner: Scanner, start: number): boolean {
  const byte = scanner.peek(start);
  const next = scanner.peek(scanner.skipSpace(start + 1));
  return (byte === OPEN_BRACE && next === CLOSE_BRACE) || (byte === OPEN_BRACKET && next === CLOSE_BRACKET);
}
