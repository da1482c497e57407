/** AssemblyScript. Strings and numbers, for `avro.ts`. */
import { DECIMAL, INTEGER, KIND, MAX_LENGTH, SCALE } from '../layout';
import { fillCount, out, putByte, putBytes, putDouble, putLong } from './avro-output';
import { BACKSLASH, byteAt, DOT, isDigit, MINUS, QUOTE, ZERO } from './bytes';
import { findSpecial, unescapeLetter } from './strings';

/** It leaves `\u` to JavaScript. */
export function writeString(start: usize): usize {
  if (byteAt(start) !== QUOTE) return 0;
  const lengthPlace = out;
  putByte(0);
  let at = findSpecial(start + 1);
  putBytes(start + 1, at);
  while (byteAt(at) === BACKSLASH) {
    const byte = unescapeLetter(byteAt(at + 1));
    if (byte === 0) return 0;
    putByte(byte);
    const rest = at + 2;
    at = findSpecial(rest);
    putBytes(rest, at);
  }
  fillCount(lengthPlace, i32(out - lengthPlace - 1));
  return byteAt(at) === QUOTE ? at + 1 : 0;
}

/** Of at most the node's `MAX_LENGTH` digits. An exponent is left unread, and the caller then finds no comma. */
export function writeNumber(node: usize, start: usize): usize {
  const isNegative = byteAt(start) === MINUS;
  let digits: i64 = 0;
  let count: u32 = 0;
  let point: usize = 0;
  let at = isNegative ? start + 1 : start;
  for (; isDigit(byteAt(at)) || byteAt(at) === DOT; at++) {
    if (byteAt(at) === DOT) {
      point = at;
    } else {
      digits = 10 * digits + (byteAt(at) - ZERO);
      count++;
    }
  }
  const scale = point === 0 ? 0 : u32(at - point - 1);
  if (count === 0 || count > byteAt(node + MAX_LENGTH)) return 0;
  const kind = byteAt(node + KIND);
  if (kind === INTEGER) {
    putLong(isNegative ? -digits : digits);
    return point === 0 ? at : 0;
  }
  if (kind === DECIMAL) {
    putUnscaled(isNegative ? -digits : digits);
    return scale === byteAt(node + SCALE) ? at : 0;
  }
  // Both operands are exact, so the one division rounds as parsing would.
  const magnitude = f64(digits) / powerOfTen(scale);
  putDouble(isNegative ? -magnitude : magnitude);
  return at;
}

function powerOfTen(exponent: u32): f64 {
  let power = 1.0;
  for (let left = exponent; left > 0; left--) power *= 10;
  return power;
}

/** The fewest bytes of big-endian two's complement, after their count. */
function putUnscaled(value: i64): void {
  const bits = 65 - i32(clz(value ^ (value >> 63)));
  const length = (bits + 7) >> 3;
  putLong(length);
  for (let index = length - 1; index >= 0; index--) putByte(u32(value >> (8 * index)));
}
