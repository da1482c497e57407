import { powerOfTen } from '../../json/decimal.ts';
import { Decimal } from '../../json/values.ts';
import type { DataType } from '../../schema/types.ts';

const BOUNDS: Partial<Record<DataType['kind'], number>> = { byte: 2 ** 7, short: 2 ** 15, integer: 2 ** 31 };
const SAFE_INTEGER = BigInt(Number.MAX_SAFE_INTEGER);
/** The largest power of ten that a double holds exactly. */
const EXACT_SCALE = 22;

export function fitLong(value: bigint): bigint | undefined {
  return BigInt.asIntN(64, value) === value ? value : undefined;
}

/** Checks a whole number against TINYINT, SMALLINT or INT. */
export function smallFitter(type: DataType): (value: number) => number | undefined {
  const bound = BOUNDS[type.kind] as number;
  // Integers have no negative zero.
  return (value) => (value >= -bound && value < bound ? value | 0 : undefined);
}

/** Gives a whole number as a value of an integral type, or undefined where it is out of range. */
export function integralFitter(type: DataType): (value: bigint) => bigint | number | undefined {
  if (type.kind === 'long') return fitLong;
  const narrow = smallFitter(type);
  return (value) => narrow(Number(value));
}

/** The nearest double. */
export function decimalToDouble({ unscaled, scale }: Decimal): number {
  const isExact = scale >= 0 && scale <= EXACT_SCALE && unscaled <= SAFE_INTEGER && unscaled >= -SAFE_INTEGER;
  return isExact ? Number(unscaled) / Number(powerOfTen(scale)) : Number(`${unscaled}e${-scale}`);
}

/** A finite double by its shortest digits, as Spark takes it: 2.675 is then a half, though the double is just below. */
export function doubleToDecimal(value: number): Decimal {
  const [mantissa, exponent] = value.toExponential().split('e');
  const [whole, fraction = ''] = mantissa.split('.');
  return new Decimal(BigInt(whole + fraction), fraction.length - Number(exponent));
}

/** For a positive divisor. */
export function floorDivide(dividend: bigint, divisor: bigint): bigint {
  const quotient = dividend / divisor;
  return dividend % divisor < 0n ? quotient - 1n : quotient;
}
