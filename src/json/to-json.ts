import { inspect } from 'node:util';
import { SchemaError } from '../schema/errors.ts';
import type { SchemaInput } from '../schema/parse.ts';
import type { DataType } from '../schema/types.ts';
import { coerce } from './coerce.ts';
import { compileOnce } from './compiled.ts';
import { MICROS_PER_DAY } from './datetime.ts';
import { compilePatternWriter } from './datetime-pattern-write.ts';
import { findZone } from './datetime-zone.ts';
import { formatDouble, formatFloat } from './floats.ts';
import { escapeNonAscii, prettyPrint, quoteString } from './layout.ts';
import { type JsonOptions, type RawOptions, resolveOptions } from './options.ts';
import { doesNotFit } from './read.ts';
import { scalarWriter } from './scalars.ts';
import type { CalendarDate, Decimal, Timestamp, Value } from './values.ts';
import { compileWriter, type ValueWriter } from './write.ts';

const DATE_FORMAT = 'yyyy-MM-dd';
const TIMESTAMP_NTZ_FORMAT = "yyyy-MM-dd'T'HH:mm:ss.SSS";
const TIMESTAMP_FORMAT = `${TIMESTAMP_NTZ_FORMAT}XXXXX`;

const writerFor = compileOnce((type, options) => compileToJson(type, resolveOptions(options, 'write')));

/**
 * Spark's `to_json`. Null gives null. As in Spark, null fields are left out unless `ignoreNullFields` is false, and
 * timestamps are written to the millisecond unless `timestampFormat` asks for more.
 *
 * Beside the values that `fromJson` gives, it takes a safe integer for BIGINT, a number or a string for DECIMAL, a
 * `Date` or an ISO-8601 string for dates and timestamps, and a plain object for a MAP.
 *
 * @throws SchemaError naming the path of a value that is not of its type.
 */
export function toJson(value: object, schema: SchemaInput, options?: RawOptions): string;
export function toJson(value: unknown, schema: SchemaInput, options?: RawOptions): string | null;
export function toJson(value: unknown, schema: SchemaInput, options?: RawOptions): string | null {
  const write = writerFor(schema, options);
  return value === null || value === undefined ? null : write(value as Value);
}

function compileToJson(type: DataType, options: JsonOptions): ValueWriter {
  const write = compileWriter(type, {
    nulls: options.ignoreNullFields ? 'omit' : 'fill',
    scalar: (scalarType) => sparkWriter(scalarType, options),
    guard,
  });
  return (value) => {
    const json = options.pretty ? prettyPrint(write(value)) : write(value);
    return options.writeNonAsciiCharacterAsCodePoint ? escapeNonAscii(json) : json;
  };
}

function guard(write: ValueWriter, type: DataType, path: string): ValueWriter {
  return (value) => {
    const checked = coerce(value, type);
    if (checked !== undefined) return write(checked);
    throw new SchemaError(doesNotFit(path, inspect(value, { depth: 0, breakLength: Number.POSITIVE_INFINITY }), type));
  };
}

function sparkWriter(type: DataType, options: JsonOptions): ValueWriter {
  const { locale } = options;
  switch (type.kind) {
    case 'string':
      return (value) => quoteString(value as string);
    case 'float':
      return floatWriter(formatFloat);
    case 'double':
      return floatWriter(formatDouble);
    case 'decimal':
      return (value) => writeDecimal(value as Decimal);
    case 'date': {
      const format = compilePatternWriter(options.dateFormat ?? DATE_FORMAT, locale, 'date');
      return (value) => quoteString(format(BigInt((value as CalendarDate).days) * MICROS_PER_DAY));
    }
    case 'timestamp': {
      const format = compilePatternWriter(options.timestampFormat ?? TIMESTAMP_FORMAT, locale);
      const zone = findZone(options.timeZone);
      return (value) => quoteString(format((value as Timestamp).micros, zone));
    }
    case 'timestamp_ntz': {
      const format = compilePatternWriter(options.timestampNTZFormat ?? TIMESTAMP_NTZ_FORMAT, locale);
      return (value) => quoteString(format((value as Timestamp).micros));
    }
    default:
      return scalarWriter(type);
  }
}

function floatWriter(format: (value: number) => string): ValueWriter {
  return (value) => {
    const text = format(value as number);
    return /\d$/.test(text) ? text : `"${text}"`;
  };
}

/** As Java's BigDecimal prints itself, which is with an exponent below a millionth. */
function writeDecimal(value: Decimal): string {
  const sign = value.unscaled < 0n ? '-' : '';
  const digits = String(value.unscaled).slice(sign.length);
  const exponent = digits.length - 1 - value.scale;
  if (exponent >= -6) return value.toString();
  return `${sign}${digits[0]}${digits.length > 1 ? '.' : ''}${digits.slice(1)}E${exponent}`;
}
