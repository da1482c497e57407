/** Values to and from text, by the rules of CAST. A parser gives undefined for text that does not fit. */
import { isUtf8 } from 'node:buffer';
import { formatDate, formatTimestamp } from '../../json/datetime.ts';
import { parseDate, parseTimestamp, parseTimestampNtz, trim as trimControls } from '../../json/datetime-parse.ts';
import { parseDecimal } from '../../json/decimal.ts';
import { formatDouble, formatFloat } from '../../json/floats.ts';
import { scalarWriter } from '../../json/scalars.ts';
import { CalendarDate, type Row, Timestamp, type Value } from '../../json/values.ts';
import type { DataType } from '../../schema/types.ts';
import { EvaluationError } from '../errors.ts';
import { fieldReader } from '../typing/columns.ts';
import { integralFitter } from './numbers.ts';

const INTEGER = /^[+-]?0*(?:[1-9]\d{0,18}|0)$/;
const FLOATING = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)[df]?$/i;
const INFINITY = /^[+-]?inf(?:inity)?$/i;
const BOOLEANS = new Map([
  ...['t', 'true', 'y', 'yes', '1'].map((word) => [word, true] as const),
  ...['f', 'false', 'n', 'no', '0'].map((word) => [word, false] as const),
]);

export function textWriter(type: DataType): (value: Value) => string {
  switch (type.kind) {
    case 'float':
      return (value) => formatFloat(value as number);
    case 'double':
      return (value) => formatDouble(value as number);
    case 'void':
    case 'decimal':
      return scalarWriter(type);
    case 'binary':
      return (value) => asBuffer(value as Uint8Array).toString('hex');
    case 'date':
      return (value) => formatDate((value as CalendarDate).days);
    case 'timestamp':
    case 'timestamp_ntz':
      return (value) => formatTimestamp((value as Timestamp).micros, ' ');
    case 'array': {
      const write = memberWriter(type.element);
      return (value) => `[${(value as Value[]).map(write).join(', ')}]`;
    }
    case 'map': {
      const [writeKey, writeValue] = [memberWriter(type.key), memberWriter(type.value)];
      const writeEntry = ([key, value]: [Value, Value]) => `${writeKey(key)} -> ${writeValue(value)}`;
      return (value) => `{${Array.from(value as Map<Value, Value>, writeEntry).join(', ')}}`;
    }
    case 'struct': {
      const fields = type.fields.map((field) => ({ read: fieldReader(field.name), write: memberWriter(field.type) }));
      return (value) => `{${fields.map(({ read, write }) => write(read(value as Row))).join(', ')}}`;
    }
    default:
      return String;
  }
}

/** What CAST gives. It differs from `textWriter`, which must never fail, in taking bytes for UTF-8. */
export function castWriter(type: DataType): (value: Value) => string {
  return type.kind === 'binary' ? (value) => decodeUtf8(value as Uint8Array) : textWriter(type);
}

function memberWriter(type: DataType): (value: Value | undefined) => string {
  const write = castWriter(type);
  return (value) => (value === null || value === undefined ? 'null' : write(value));
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function decodeUtf8(bytes: Uint8Array): string {
  if (!isUtf8(bytes)) throw new EvaluationError('the bytes are not UTF-8; use base64 or hex to make text of them');
  return asBuffer(bytes).toString();
}

/** Undefined for a type that text cannot become. */
export function textParser(type: DataType): ((text: string) => Value | undefined) | undefined {
  switch (type.kind) {
    case 'boolean':
      return (text) => BOOLEANS.get(trimControls(text).toLowerCase());
    case 'byte':
    case 'short':
    case 'integer':
    case 'long':
      return (text) => parseIntegral(trimControls(text), type);
    case 'float':
      return (text) => optional(parseFloating(trimControls(text)), Math.fround);
    case 'double':
      return (text) => parseFloating(trimControls(text));
    case 'decimal':
      return (text) => parseDecimal(trimControls(text), type);
    case 'binary':
      return (text) => Buffer.from(text);
    case 'date':
      return (text) => optional(parseDate(text), (days) => new CalendarDate(days));
    case 'timestamp':
      return (text) => optional(parseTimestamp(text), (micros) => new Timestamp(micros));
    case 'timestamp_ntz':
      return (text) => optional(parseTimestampNtz(text, 'ignore'), (micros) => new Timestamp(micros));
    default:
      return undefined;
  }
}

export function parseIntegral(text: string, type: DataType): Value | undefined {
  return INTEGER.test(text) ? integralFitter(type)(BigInt(text)) : undefined;
}

export function parseHex(text: string): Uint8Array | undefined {
  if (!/^[\da-f]*$/i.test(text)) return undefined;
  return Buffer.from(text.length % 2 === 0 ? text : `0${text}`, 'hex');
}

function parseFloating(text: string): number | undefined {
  const digits = FLOATING.exec(text)?.[1];
  if (digits !== undefined) return Number(digits);
  if (INFINITY.test(text)) return text.startsWith('-') ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
  return text.toLowerCase() === 'nan' ? Number.NaN : undefined;
}

function optional<T>(value: T | undefined, wrap: (value: T) => Value): Value | undefined {
  return value === undefined ? undefined : wrap(value);
}
