import { type DataType, isFloating, isNested } from '../schema/types.ts';
import { LETTER_N, OPEN_BRACKET } from './bytes.ts';
import type { JsonOptions } from './options.ts';
import { MISFIT, scalarReader } from './scalars.ts';
import type { Scanner } from './scanner.ts';
import { familyOf, shallowType } from './shallow-type.ts';

/**
 * The writer's type, if the value is one of it. Otherwise the value has to speak for itself: nothing holds a writer of
 * JSON to its schema, and `envelope.decode` and `redact` change values.
 */
export function confirmWriterType(
  written: DataType,
  scanner: Scanner,
  start: number,
  options: JsonOptions,
): DataType | undefined {
  const byte = scanner.peek(start);
  const type = byte === OPEN_BRACKET || byte === LETTER_N ? written : withoutArrays(written);
  if (type.kind === 'void') return undefined;
  if (byte === LETTER_N) return type;
  const seen = shallowType(scanner, start);
  const isSameFamily = familyOf(seen) === familyOf(type);
  if (isNested(seen) || isNested(type)) return isSameFamily ? type : undefined;
  // STRING also stands for a union of unlike types, and takes any of their values as text.
  if (type.kind === 'string') return type;
  // NaN and the infinities come in quotes.
  if (!isSameFamily && !isFloating(type)) return undefined;
  const value = scalarReader(type, options)(scanner, start, scanner.skipValue(start, 0));
  return value === MISFIT || value === null ? undefined : type;
}

/** `envelope.split` leaves one element where the writer had an array. */
export function withoutArrays(type: DataType): DataType {
  return type.kind === 'array' ? withoutArrays(type.element) : type;
}
