import { POWERS_OF_TEN, ShortNumber } from '../../formats/binary/numbers.ts';
import { isDigit, LETTER_F, LETTER_T, MINUS, QUOTE } from '../../json/bytes.ts';
import { readNearTimestamp } from '../../json/datetime-bytes.ts';
import { sameNumber } from '../../json/decimal.ts';
import { resolveOptions } from '../../json/options.ts';
import { MISFIT, scalarReader, scalarWriter } from '../../json/scalars.ts';
import { FAILED } from '../../json/scanner.ts';
import { CalendarDate, Decimal, Timestamp, type Value } from '../../json/values.ts';
import type { LeafType } from '../../schema/columns.ts';
import type { DecimalType } from '../../schema/types.ts';
import type { Node } from '../parquet/schema.ts';
import type { Tape } from '../parquet/tape.ts';
import type { Cursor, ValueReader } from './cursor.ts';
import { twosComplement } from './twos-complement.ts';

/** `rounded` is written as near as the column allows, and rescued too. `foreign` is only rescued. */
type Fit = 'exact' | 'rounded' | 'foreign';

/** `token` is the JSON text that `value` was read from. */
type FitTest = (token: string, value: Value) => Fit;

/** The most that `toPrecision` gives. */
const MAX_DIGITS = 100;
const TRAILING_ZEROS = /\.?0*(?=Z?"$)/;
const LONE_SURROGATE = /\p{Surrogate}/u;
const INTEGER_BITS = { byte: 8, short: 16, integer: 32, long: 64 };
const OPTIONS = resolveOptions();

const short = new ShortNumber();

/** Reads a scalar in the pipeline's output form. The common spellings go from bytes to the tape with no value between. */
export function leafReader(type: LeafType, node: Node): ValueReader {
  const { index } = node;
  if (type.kind === 'string') return stringReader(index);
  // Most columns never need it, and a wide table has thousands.
  let general: ValueReader | undefined;
  const readAny: ValueReader = (cursor, start, parent) => {
    general ??= generalReader(type, node);
    return general(cursor, start, parent);
  };
  switch (type.kind) {
    case 'boolean':
      return booleanReader(index);
    case 'byte':
    case 'short':
    case 'integer':
    case 'long':
      return integerReader(index, 2 ** (INTEGER_BITS[type.kind] - 1), readAny);
    case 'double':
      return doubleReader(index, readAny);
    case 'decimal':
      return node.element.type_length === undefined ? decimalReader(index, type, readAny) : readAny;
    case 'timestamp':
      return timestampReader(index, readAny);
    default:
      return readAny;
  }
}

function stringReader(node: number): ValueReader {
  return (cursor, start, parent) => {
    if (cursor.peek(start) !== QUOTE) return cursor.leave(start);
    const end = cursor.skipString(start);
    if (end === FAILED) return FAILED;
    if (!cursor.escaped) {
      cursor.tape.add(node, parent, start + 1, end - 1);
      return end;
    }
    const text: string = JSON.parse(cursor.text(start, end));
    // JSON can escape half of a surrogate pair, but UTF-8 has no form for it.
    if (LONE_SURROGATE.test(text)) return cursor.leave(start);
    cursor.tape.addText(node, parent, text);
    return end;
  };
}

function booleanReader(node: number): ValueReader {
  return (cursor, start, parent) => {
    const byte = cursor.peek(start);
    if (byte !== LETTER_T && byte !== LETTER_F) return cursor.leave(start);
    cursor.tape.add(node, parent, byte === LETTER_T ? 1 : 0, 0);
    return cursor.skipLiteral(start);
  };
}

/** Reads the token into `short`, and gives its end. FAILED for any other token. */
function readShort(cursor: Cursor, start: number): number {
  const byte = cursor.peek(start);
  const end = isDigit(byte) || byte === MINUS ? cursor.skipNumber(start) : FAILED;
  return end !== FAILED && short.read(cursor.bytes, start, end) ? end : FAILED;
}

function integerReader(node: number, limit: number, otherwise: ValueReader): ValueReader {
  return (cursor, start, parent) => {
    const end = readShort(cursor, start);
    if (end === FAILED || !cursor.integer || Math.abs(short.digits) >= limit) return otherwise(cursor, start, parent);
    cursor.tape.addInteger(node, parent, short.digits);
    return end;
  };
}

function doubleReader(node: number, otherwise: ValueReader): ValueReader {
  return (cursor, start, parent) => {
    const end = readShort(cursor, start);
    if (end === FAILED) return otherwise(cursor, start, parent);
    // Both operands are exact, so the one division rounds as parsing would. The integer -0 has no sign, as in Spark.
    cursor.tape.addDouble(node, parent, cursor.integer ? short.digits + 0 : short.digits / POWERS_OF_TEN[short.scale]);
    return end;
  };
}

function decimalReader(node: number, { precision, scale }: DecimalType, otherwise: ValueReader): ValueReader {
  const limit = POWERS_OF_TEN[Math.min(precision, POWERS_OF_TEN.length - 1)];
  return (cursor, start, parent) => {
    const end = readShort(cursor, start);
    // NaN where the token has more digits after the point than the scale.
    const unscaled = short.digits * POWERS_OF_TEN[scale - short.scale];
    if (end === FAILED || !(Math.abs(unscaled) < limit)) return otherwise(cursor, start, parent);
    cursor.tape.addInteger(node, parent, unscaled);
    return end;
  };
}

function timestampReader(node: number, otherwise: ValueReader): ValueReader {
  return (cursor, start, parent) => {
    const end = cursor.peek(start) === QUOTE ? cursor.skipString(start) : FAILED;
    const micros = end === FAILED ? Number.NaN : readNearTimestamp(cursor.bytes, start, end);
    if (Number.isNaN(micros)) return otherwise(cursor, start, parent);
    cursor.tape.addInteger(node, parent, micros);
    return end;
  };
}

/** `from_json` takes more forms than the pipeline writes, but changes what they spell, so each value is tested. */
function generalReader(type: LeafType, node: Node): ValueReader {
  const read = scalarReader(type, OPTIONS);
  const fitOf = fitTest(type);
  return (cursor, start, parent) => {
    const end = cursor.skip(start);
    if (end === FAILED) return FAILED;
    const value = read(cursor, start, end);
    if (value === MISFIT) return cursor.leave(start);
    const fit = fitOf?.(cursor.text(start, end), value) ?? 'exact';
    if (fit !== 'foreign') addValue(cursor.tape, node, parent, value);
    return fit === 'exact' ? end : cursor.leave(start);
  };
}

function addValue(tape: Tape, { index, element }: Node, parent: number, value: Value): void {
  if (value instanceof Uint8Array) tape.addBytes(index, parent, value);
  else if (value instanceof Timestamp) tape.addLong(index, parent, value.micros);
  else if (value instanceof CalendarDate) tape.addInteger(index, parent, value.days);
  else if (value instanceof Decimal) {
    if (element.type_length === undefined) tape.addLong(index, parent, value.unscaled);
    else tape.addBytes(index, parent, twosComplement(value.unscaled, element.type_length));
  } else if (element.type === 'FLOAT' || element.type === 'DOUBLE') tape.addDouble(index, parent, value as number);
  else tape.addLong(index, parent, BigInt(value as number | bigint));
}

/** Undefined where every token that the type's reader takes is exact. */
function fitTest(type: LeafType): FitTest | undefined {
  const write = scalarWriter(type);
  switch (type.kind) {
    case 'float':
    case 'double':
      return (token, value) => fitOfFloat(token, value as number, write(value));
    case 'decimal':
      return (token, value) => {
        if (token.startsWith('"')) return 'foreign';
        return sameNumber(token, write(value)) ? 'exact' : 'rounded';
      };
    case 'binary':
    case 'date':
      return (token, value) => (token === write(value) ? 'exact' : 'foreign');
    case 'timestamp':
    case 'timestamp_ntz':
      return (token, value) => (trimFraction(token) === trimFraction(write(value)) ? 'exact' : 'foreign');
    default:
      return undefined;
  }
}

/** Exact where the number gives the token's digits back, at its shortest or at their length. */
function fitOfFloat(token: string, value: number, shortest: string): Fit {
  if (sameNumber(token, shortest)) return 'exact';
  if (!Number.isFinite(value)) return 'foreign';
  const digits = token.replace(/[eE].*|\D/g, '').replace(/^0+/, '').length;
  return digits <= MAX_DIGITS && sameNumber(token, value.toPrecision(digits)) ? 'exact' : 'rounded';
}

function trimFraction(token: string): string {
  return token.includes('.') ? token.replace(TRAILING_ZEROS, '') : token;
}
