import { LETTER_F, LETTER_T, QUOTE } from '../../json/bytes.ts';
import { readNearTimestamp } from '../../json/datetime-bytes.ts';
import { resolveOptions } from '../../json/options.ts';
import { scalarReader } from '../../json/scalars.ts';
import { FAILED, type Scanner } from '../../json/scanner.ts';
import { CalendarDate, Timestamp } from '../../json/values.ts';
import type { DataType } from '../../schema/types.ts';
import type { FrameWriter, ValueWriter } from '../frame.ts';
import { unitOf } from '../shape.ts';
import { decimalWriter, floatingWriter, integerWriter } from './numbers.ts';

export function compileScalarWriter(type: DataType, fixedDecimal: boolean): ValueWriter {
  switch (type.kind) {
    case 'boolean':
      return writeBoolean;
    case 'string':
      return writeString;
    case 'binary':
      return writeBinary;
    case 'date':
    case 'timestamp':
    case 'timestamp_ntz':
      return datetimeWriter(type);
    case 'float':
    case 'double':
      return floatingWriter(type.kind);
    case 'decimal':
      return decimalWriter(type, fixedDecimal);
    default:
      return integerWriter(type.kind === 'long' ? 64 : 32);
  }
}

export function writeString(scanner: Scanner, start: number, out: FrameWriter): number {
  const end = scanner.skipKey(start);
  if (end === FAILED) return FAILED;
  if (!scanner.escaped) {
    out.varint(end - start - 2);
    out.copy(scanner.bytes, start + 1, end - 1);
    return end;
  }
  const text = scanner.string(start, end);
  // UTF-8 would turn half of a surrogate pair into U+FFFD.
  if (/\p{Surrogate}/u.test(text)) return FAILED;
  writeText(text, 'utf8', end - start, out);
  return end;
}

function writeBinary(scanner: Scanner, start: number, out: FrameWriter): number {
  const end = scanner.peek(start) === QUOTE ? scanner.skipString(start) : FAILED;
  if (end !== FAILED) writeText(scanner.string(start, end), 'base64', end - start, out);
  return end;
}

function writeText(text: string, encoding: BufferEncoding, maxBytes: number, out: FrameWriter): void {
  const lengthPlace = out.position;
  out.reserve(1 + maxBytes);
  const length = out.bytes.write(text, lengthPlace + 1, maxBytes, encoding);
  out.position += 1 + length;
  out.fillVarint(lengthPlace, length);
}

/** Days or microseconds since 1970, or milliseconds, to which the pipeline has cut the value. */
function datetimeWriter(type: DataType): ValueWriter {
  const read = scalarReader(type, resolveOptions());
  const countsMillis = unitOf(type) === 'millis';
  const countsMicros = type.kind === 'timestamp' && !countsMillis;
  return (scanner, start, out) => {
    const end = scanner.skipKey(start);
    if (end === FAILED) return FAILED;
    const micros = countsMicros ? readNearTimestamp(scanner.bytes, start, end) : Number.NaN;
    if (!Number.isNaN(micros)) {
      out.varint(micros);
      return end;
    }
    const value = read(scanner, start, end);
    if (value instanceof Timestamp) out.bigVarint(countsMillis ? value.micros / 1000n : value.micros);
    else if (value instanceof CalendarDate) out.varint(value.days);
    else return FAILED;
    return end;
  };
}

function writeBoolean(scanner: Scanner, start: number, out: FrameWriter): number {
  const letter = scanner.peek(start);
  if (letter !== LETTER_T && letter !== LETTER_F) return FAILED;
  out.byte(letter === LETTER_T ? 1 : 0);
  return scanner.skipLiteral(start);
}
