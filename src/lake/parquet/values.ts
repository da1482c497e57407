import type { ByteWriter } from 'hyparquet-writer';
import type { Bound } from '../destination.ts';
import { compareEntries } from './dictionary.ts';
import type { Node } from './schema.ts';
import { FIRST, SECOND, type TapeValues, wideIndex } from './tape.ts';

const LENGTH_BYTES = 4;
/** From here on, a native copy beats a loop over words. */
const LONG_STRING_BYTES = 256;

/** Parquet's PLAIN encoding. Booleans have no other here: Spark's Iceberg reader cannot read them as RLE. */
export function writePlain(out: ByteWriter, tape: TapeValues, { element }: Node, entries: Int32Array): void {
  const { words, doubles } = tape;
  switch (element.type) {
    case 'BOOLEAN': {
      const bits = new Uint8Array((entries.length + 7) >> 3);
      for (let index = 0; index < entries.length; index++)
        bits[index >> 3] |= words[entries[index] + FIRST] << (index & 7);
      out.appendBytes(bits);
      return;
    }
    case 'INT32':
      for (const entry of entries) out.appendInt32(words[entry + FIRST]);
      return;
    case 'FLOAT':
      for (const entry of entries) out.appendFloat32(doubles[wideIndex(entry)]);
      return;
    case 'INT64':
    case 'DOUBLE':
      writeWide(out, words, entries);
      return;
    default:
      writeStrings(out, tape, entries, element.type === 'BYTE_ARRAY' ? LENGTH_BYTES : 0);
  }
}

/** Gives where the room starts. */
function claim(out: ByteWriter, length: number): number {
  out.ensure(length);
  out.index += length;
  out.offset += length;
  return out.index - length;
}

function writeWide(out: ByteWriter, words: Int32Array, entries: Int32Array): void {
  let at = claim(out, 8 * entries.length);
  const { view } = out;
  for (let index = 0; index < entries.length; index++, at += 8) {
    view.setInt32(at, words[entries[index] + FIRST], true);
    view.setInt32(at + 4, words[entries[index] + SECOND], true);
  }
}

function writeStrings(out: ByteWriter, tape: TapeValues, entries: Int32Array, prefixBytes: number): void {
  const { words, bytes, view: source } = tape;
  let total = prefixBytes * entries.length;
  for (let index = 0; index < entries.length; index++)
    total += words[entries[index] + SECOND] - words[entries[index] + FIRST];
  let at = claim(out, total);
  const { view } = out;
  const target = out.getBytes();
  for (let index = 0; index < entries.length; index++) {
    const entry = entries[index];
    let from = words[entry + FIRST];
    const end = words[entry + SECOND];
    if (prefixBytes > 0) view.setInt32(at, end - from, true);
    at += prefixBytes;
    if (end - from >= LONG_STRING_BYTES) {
      at += bytes.copy(target, at, from, end);
      continue;
    }
    for (; from + 4 <= end; from += 4, at += 4) view.setInt32(at, source.getInt32(from, true), true);
    while (from < end) target[at++] = bytes[from++];
  }
}

/** An entry's value. Bytes are a window on the tape. */
export function valueAt({ words, doubles, longs, bytes }: TapeValues, { element, type }: Node, entry: number): Bound {
  const first = words[entry + FIRST];
  switch (element.type) {
    case 'BOOLEAN':
      return first === 1;
    case 'INT32':
      return type?.kind === 'decimal' ? BigInt(first) : first;
    case 'INT64':
      return longs[wideIndex(entry)];
    case 'FLOAT':
    case 'DOUBLE':
      return doubles[wideIndex(entry)];
    case 'BYTE_ARRAY':
      return bytes.subarray(first, words[entry + SECOND]);
    default: {
      const digits = bytes.toString('hex', first, words[entry + SECOND]);
      return BigInt.asIntN(4 * digits.length, BigInt(`0x${digits}`));
    }
  }
}

export interface Extremes {
  readonly min: Bound;
  readonly max: Bound;
  readonly nans: number;
}

export function findExtremes(tape: TapeValues, node: Node, entries: Int32Array): Extremes {
  const { doubles } = tape;
  const isFloating = node.element.type === 'FLOAT' || node.element.type === 'DOUBLE';
  const compare = comparisonOf(node);
  if (compare === compareIntegers && entries.length > 0) return integerExtremes(tape, node, entries);
  let min = -1;
  let max = -1;
  let nans = 0;
  for (let index = 0; index < entries.length; index++) {
    const entry = entries[index];
    if (isFloating && Number.isNaN(doubles[wideIndex(entry)])) nans++;
    else if (min === -1) min = max = entry;
    else if (compare(tape, entry, max) > 0) max = entry;
    else if (compare(tape, entry, min) < 0) min = entry;
  }
  return min === -1
    ? { min: null, max: null, nans }
    : { min: valueAt(tape, node, min), max: valueAt(tape, node, max), nans };
}

/** The commonest kind has a loop of its own, in which the comparison is inlined. */
function integerExtremes(tape: TapeValues, node: Node, entries: Int32Array): Extremes {
  let min = entries[0];
  let max = min;
  for (let index = 1; index < entries.length; index++) {
    const entry = entries[index];
    if (compareIntegers(tape, entry, max) > 0) max = entry;
    else if (compareIntegers(tape, entry, min) < 0) min = entry;
  }
  return { min: valueAt(tape, node, min), max: valueAt(tape, node, max), nans: 0 };
}

type Comparison = (tape: TapeValues, entry: number, other: number) => number;

function comparisonOf({ element }: Node): Comparison {
  switch (element.type) {
    case 'FLOAT':
    case 'DOUBLE':
      return compareDoubles;
    case 'BYTE_ARRAY':
      return compareStrings;
    case 'FIXED_LEN_BYTE_ARRAY':
      return compareWideDecimals;
    default:
      return compareIntegers;
  }
}

/** Narrow integers and booleans are on the tape as 64 bits too. */
function compareIntegers({ words }: TapeValues, entry: number, other: number): number {
  const high = words[entry + SECOND] - words[other + SECOND];
  return high !== 0 ? high : (words[entry + FIRST] >>> 0) - (words[other + FIRST] >>> 0);
}

function compareDoubles({ words, doubles }: TapeValues, entry: number, other: number): number {
  const value = doubles[wideIndex(entry)];
  const otherValue = doubles[wideIndex(other)];
  // Equal values differ at most in the sign of zero, which is the top bit.
  return value === otherValue ? words[entry + SECOND] - words[other + SECOND] : value - otherValue;
}

function compareStrings({ words, view }: TapeValues, entry: number, other: number): number {
  return compareEntries(words, view, entry, other);
}

/** Big-endian two's complement: only the first byte has a sign. */
function compareWideDecimals({ words, view }: TapeValues, entry: number, other: number): number {
  const high = view.getInt8(words[entry + FIRST]) - view.getInt8(words[other + FIRST]);
  return high !== 0 ? high : compareEntries(words, view, entry, other);
}

/** Of two values of one column, neither null. */
export function isLess(value: Bound, other: Bound): boolean {
  if (value instanceof Uint8Array) return Buffer.compare(value, other as Uint8Array) < 0;
  return (value as number) < (other as number) || (Object.is(value, -0) && Object.is(other, 0));
}
