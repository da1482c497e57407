import { type DataType, DOUBLE, decimalType, MAX_PRECISION } from '../schema/types.ts';

const INTEGER_DIGITS: Partial<Record<DataType['kind'], number>> = { byte: 3, short: 5, integer: 10, long: 19 };

export function isIntegral(type: DataType): boolean {
  return INTEGER_DIGITS[type.kind] !== undefined;
}

export function isFloating(type: DataType): boolean {
  return type.kind === 'float' || type.kind === 'double';
}

export function isNumeric(type: DataType): boolean {
  return isIntegral(type) || isFloating(type) || type.kind === 'decimal';
}

/** Whether every value of the scalar type `narrow` is one of `wide`. */
export function holdsExactly(wide: DataType, narrow: DataType): boolean {
  if (wide.kind === 'double' && narrow.kind !== 'decimal') return isNumeric(narrow) && narrow.kind !== 'long';
  if (wide.kind === 'decimal' && isNumeric(narrow) && !isFloating(narrow)) {
    return scaleOf(wide) >= scaleOf(narrow) && integerDigits(wide) >= integerDigits(narrow);
  }
  if (isIntegral(wide) && isIntegral(narrow)) return integerDigits(wide) >= integerDigits(narrow);
  return wide.kind === narrow.kind;
}

/** The narrowest type that holds both, or else DOUBLE. */
export function widerNumber(first: DataType, second: DataType): DataType {
  if (holdsExactly(first, second)) return first;
  if (holdsExactly(second, first)) return second;
  if (isFloating(first) || isFloating(second)) return DOUBLE;
  const scale = Math.max(scaleOf(first), scaleOf(second));
  const precision = Math.max(integerDigits(first), integerDigits(second)) + scale;
  return precision <= MAX_PRECISION ? decimalType(precision, scale) : DOUBLE;
}

/** Which of a field's types to write `wanted` as: the first that holds it exactly, or else the widest. */
export function chooseBranch(types: readonly DataType[], wanted: DataType): number {
  const exact = types.findIndex((type) => holdsExactly(type, wanted));
  if (exact !== -1) return exact;
  const double = types.findIndex((type) => type.kind === 'double');
  return double === -1 ? types.length - 1 : double;
}

function scaleOf(type: DataType): number {
  return type.kind === 'decimal' ? type.scale : 0;
}

function integerDigits(type: DataType): number {
  return type.kind === 'decimal' ? type.precision - type.scale : (INTEGER_DIGITS[type.kind] ?? 0);
}
