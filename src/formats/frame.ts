import { copyBytes } from '../json/copy.ts';
import type { Scanner } from '../json/scanner.ts';
import type { EncodedFrame } from './format.ts';

/** Confluent's wire format starts with a zero, then the schema's id in four bytes. What follows is the format's own. */
export const FRAME_HEADER_BYTES = 5;

/** Confluent 8 can name a schema in a header instead: as in a frame, or by a one and the schema's GUID. */
export const VALUE_ID_HEADER = '__value_schema_id';
export const KEY_ID_HEADER = '__key_schema_id';
const GUID_HEADER_BYTES = 17;

/** The registry's number for a schema, or its GUID. */
export type SchemaId = number | string;

const INITIAL_BYTES = 1024;
/** A buffer that one large record has grown is not kept. */
const MAX_KEPT_BYTES = 256 * 1024;
const LOW_BITS = 28;
const MAX_VARINT_BYTES = 10;

export function isFramed(bytes: Buffer, start = 0, end = bytes.length): boolean {
  return end - start >= FRAME_HEADER_BYTES && bytes[start] === 0;
}

export function schemaIdOf(frame: Buffer, start = 0): number {
  return frame.readInt32BE(start + 1);
}

/** Undefined for a header that holds no id. `rest` is the format's own, and belongs before the value's bytes. */
export function readIdHeader(header: Buffer): { id: SchemaId; rest: Buffer } | undefined {
  if (isFramed(header)) return { id: schemaIdOf(header), rest: header.subarray(FRAME_HEADER_BYTES) };
  if (header[0] !== 1 || header.length < GUID_HEADER_BYTES) return undefined;
  const id = header.toString('hex', 1, GUID_HEADER_BYTES).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return { id, rest: header.subarray(GUID_HEADER_BYTES) };
}

/** Writes the JSON value at `start`. Gives the position after it, or FAILED where it does not fit. */
export type ValueWriter = (scanner: Scanner, start: number, out: FrameWriter) => number;

/** Builds one record in Confluent's wire format at a time, in a buffer that it reuses. */
export class FrameWriter {
  bytes = Buffer.allocUnsafeSlow(INITIAL_BYTES);
  view = new DataView(this.bytes.buffer);
  position = 0;

  begin(schemaId: number): void {
    this.position = 0;
    if (this.bytes.length > MAX_KEPT_BYTES) this.resize(INITIAL_BYTES);
    this.bytes[0] = 0;
    this.view.setUint32(1, schemaId);
    this.position = FRAME_HEADER_BYTES;
  }

  finish(): EncodedFrame {
    return { bytes: this.bytes, start: 0, end: this.position };
  }

  /** May replace `bytes` and `view`. */
  reserve(length: number): void {
    if (this.position + length > this.bytes.length) this.resize(2 * (this.position + length));
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.position++] = value;
  }

  copy(source: Buffer, start: number, end: number): void {
    this.reserve(end - start);
    this.position = copyBytes(source, start, end, this, this.position);
  }

  /** The zigzag encoding of an integer between -2^52 and 2^52. */
  varint(value: number): void {
    this.unsigned(value < 0 ? -2 * value - 1 : 2 * value);
  }

  bigVarint(value: bigint): void {
    const approximate = Number(value);
    if (Math.abs(approximate) < 2 ** 52) {
      this.varint(approximate);
      return;
    }
    this.bigUnsigned(value < 0n ? -2n * value - 1n : 2n * value);
  }

  /** Puts a count where one byte was left for it, and moves what follows if it needs more. */
  fillVarint(place: number, count: number): void {
    this.fillUnsigned(place, 2 * count);
  }

  protected unsigned(value: number): void {
    this.reserve(MAX_VARINT_BYTES);
    const { bytes } = this;
    let { position } = this;
    let rest = value;
    // `&` keeps the low bits of any safe integer, but `>>` would lose the high ones.
    if (rest >= 2 ** LOW_BITS) {
      const low = rest & (2 ** LOW_BITS - 1);
      for (let shift = 0; shift < LOW_BITS; shift += 7) bytes[position++] = (low >> shift) | 0x80;
      rest = Math.floor(rest / 2 ** LOW_BITS);
    }
    for (rest |= 0; rest > 0x7f; rest >>= 7) bytes[position++] = rest | 0x80;
    bytes[position++] = rest;
    this.position = position;
  }

  protected bigUnsigned(value: bigint): void {
    let rest = value;
    for (; rest > 0x7fn; rest >>= 7n) this.byte(Number(rest & 0x7fn) | 0x80);
    this.byte(Number(rest));
  }

  protected fillUnsigned(place: number, value: number): void {
    let extraBytes = 0;
    for (let rest = value >>> 7; rest > 0; rest >>>= 7) extraBytes++;
    if (extraBytes === 0) {
      this.bytes[place] = value;
      return;
    }
    this.reserve(MAX_VARINT_BYTES);
    const end = this.position;
    this.bytes.copyWithin(place + 1 + extraBytes, place + 1, end);
    this.position = place;
    this.unsigned(value);
    this.position = end + extraBytes;
  }

  private resize(length: number): void {
    const bytes = Buffer.allocUnsafeSlow(length);
    this.bytes.copy(bytes, 0, 0, this.position);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }
}
