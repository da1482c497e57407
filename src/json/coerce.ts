/** Callers of the library build values by hand, so each is checked, and plain stand-ins are converted. */
import type { DataType, DecimalType } from '../schema/types.ts';
import { SECONDS_PER_DAY } from './datetime.ts';
import { parseDate, parseTimestamp, parseTimestampNtz } from './datetime-parse.ts';
import { fitDecimal, parseDecimal } from './decimal.ts';
import { CalendarDate, Decimal, type Row, Timestamp, type Value } from './values.ts';

/** The value as `values.ts` holds a type; undefined when it is not of that type. Looks no deeper than one level. */
export function coerce(value: unknown, type: DataType): Value | undefined {
  switch (type.kind) {
    case 'boolean':
      return typeof value === 'boolean' ? value : undefined;
    case 'string':
      return typeof value === 'string' ? value : undefined;
    case 'byte':
      return toInteger(value, 8);
    case 'short':
      return toInteger(value, 16);
    case 'integer':
      return toInteger(value, 32);
    case 'long':
      return toInteger(value, 64);
    case 'float':
    case 'double':
      return typeof value === 'number' ? value : undefined;
    case 'decimal':
      return toDecimal(value, type);
    case 'binary':
      return value instanceof Uint8Array ? value : undefined;
    case 'date':
      return toCalendarDate(value);
    case 'timestamp':
      return toTimestamp(value, parseTimestamp);
    case 'timestamp_ntz':
      return toTimestamp(value, (text) => parseTimestampNtz(text, 'refuse'));
    case 'array':
      return Array.isArray(value) ? value : undefined;
    case 'map':
      if (value instanceof Map) return value;
      return isRow(value) ? new Map(Object.entries(value) as [string, Value][]) : undefined;
    case 'struct':
      return isRow(value) ? value : undefined;
    case 'void':
      return (Array.isArray(value) || isRow(value)) && Object.keys(value).length === 0 ? value : undefined;
  }
}

function isRow(value: unknown): value is Row {
  const isScalar = value instanceof Decimal || value instanceof CalendarDate || value instanceof Timestamp;
  return !isScalar && Object.prototype.toString.call(value) === '[object Object]';
}

function toInteger(value: unknown, bits: number): Value | undefined {
  const integer = Number.isSafeInteger(value) ? BigInt(value as number) : value;
  if (typeof integer !== 'bigint' || BigInt.asIntN(bits, integer) !== integer) return undefined;
  return bits === 64 ? integer : Number(integer);
}

function toDecimal(value: unknown, type: DecimalType): Decimal | undefined {
  if (value instanceof Decimal) return fitDecimal(value, type);
  const isNumeric = typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint';
  return isNumeric ? parseDecimal(String(value), type) : undefined;
}

function toCalendarDate(value: unknown): CalendarDate | undefined {
  if (value instanceof CalendarDate) return value;
  if (isValidDate(value)) return new CalendarDate(Math.floor(value.getTime() / 1000 / SECONDS_PER_DAY));
  const days = typeof value === 'string' ? parseDate(value) : undefined;
  return days === undefined ? undefined : new CalendarDate(days);
}

function toTimestamp(value: unknown, parse: (text: string) => bigint | undefined): Timestamp | undefined {
  if (value instanceof Timestamp) return value;
  if (isValidDate(value)) return new Timestamp(BigInt(value.getTime()) * 1000n);
  const micros = typeof value === 'string' ? parse(value) : undefined;
  return micros === undefined ? undefined : new Timestamp(micros);
}

function isValidDate(value: unknown): value is Date {
  return value instanceof Date && !Number.isNaN(value.getTime());
}
