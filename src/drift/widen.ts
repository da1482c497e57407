import { isDeepStrictEqual } from 'node:util';
import { type DataType, DOUBLE, decimalType, MAX_PRECISION } from '../schema/types.ts';

/** As many digits as Spark gives each integer type when it meets a decimal. */
const INTEGER_DIGITS: Partial<Record<DataType['kind'], number>> = { byte: 3, short: 5, integer: 10, long: 20 };

/**
 * The type that holds values of both, by Spark's inference: `known` itself where it does, and undefined for a conflict.
 * What lies inside a struct, array or map is not looked at.
 */
export function widen(known: DataType, seen: DataType): DataType | undefined {
  if (known.kind === 'void') return seen;
  if (seen.kind === 'void' || (known.kind === seen.kind && known.kind !== 'decimal')) return known;
  if (familyOf(known.kind) !== 'number' || familyOf(seen.kind) !== 'number') return undefined;
  const wider = widerNumber(known, seen);
  return isDeepStrictEqual(wider, known) ? known : wider;
}

export function decimalOrDouble(wholeDigits: number, scale: number): DataType {
  return wholeDigits + scale > MAX_PRECISION ? DOUBLE : decimalType(Math.max(1, wholeDigits + scale), scale);
}

function widerNumber(a: DataType, b: DataType): DataType {
  const first = digitsOf(a);
  const second = digitsOf(b);
  if (first === undefined || second === undefined) return DOUBLE;
  if (a.kind !== 'decimal' && b.kind !== 'decimal') return first.whole >= second.whole ? a : b;
  return decimalOrDouble(Math.max(first.whole, second.whole), Math.max(first.scale, second.scale));
}

/** Undefined for FLOAT and DOUBLE. */
function digitsOf(type: DataType): { whole: number; scale: number } | undefined {
  if (type.kind === 'decimal') return { whole: type.precision - type.scale, scale: type.scale };
  const whole = INTEGER_DIGITS[type.kind];
  return whole === undefined ? undefined : { whole, scale: 0 };
}

/** The kind of JSON value in which a type is written. */
export function familyOf(kind: DataType['kind']): 'number' | 'string' | 'boolean' | 'array' | 'object' | 'null' {
  switch (kind) {
    case 'void':
      return 'null';
    case 'boolean':
    case 'array':
      return kind;
    case 'struct':
    case 'map':
      return 'object';
    case 'string':
    case 'binary':
    case 'date':
    case 'timestamp':
    case 'timestamp_ntz':
      return 'string';
    default:
      return 'number';
  }
}
