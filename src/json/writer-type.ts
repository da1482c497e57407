import { type DataType, isFloating, isNested } from '../schema/types.ts';
import { LETTER_N, OPEN_BRACKET } from './bytes.ts';
import type { JsonOptions } from './options.ts';
import { MISFIT, scalarReader } from './scalars.ts';
import type { Scanner } from './scanner.ts';
import { familyOf, shallowType } from './shallow-type.ts';

const TIME_KINDS = new Set<DataType['kind']>(['date', 'timestamp', 'timestamp_ntz']);
/** A count that was too large to be made a date, or PostgreSQL's word for a time with no end. */
const OUT_OF_RANGE_TIME = /^(?:-?\d+|"-?infinity")$/;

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
  const end = scanner.skipValue(start, 0);
  const value = scalarReader(type, options)(scanner, start, end);
  // Such a time is rescued. Were it to set the type, all ordinary times after it would be.
  if (value === MISFIT)
    return TIME_KINDS.has(type.kind) && OUT_OF_RANGE_TIME.test(scanner.text(start, end)) ? type : undefined;
  // NaN and the infinities come in quotes.
  return value !== null && (isSameFamily || isFloating(type)) ? type : undefined;
}

/** `envelope.split` leaves one element where the writer had an array. */
export function withoutArrays(type: DataType): DataType {
  return type.kind === 'array' ? withoutArrays(type.element) : type;
}
