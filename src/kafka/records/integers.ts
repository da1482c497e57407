/** Kafka's integers as JavaScript numbers, which are exact for every offset and for timestamps of 285,000 years. */

const TWO_TO_32 = 2 ** 32;
const INT32_MAX = 2 ** 31 - 1;
/** Zigzag forms of numbers within this of zero fit 32-bit arithmetic. */
const SMALL = 2 ** 30;
const ONE_BYTE_BELOW = 64;
const TWO_BYTES_BELOW = 8192;

export function readInt64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * TWO_TO_32 + bytes.readUInt32BE(at + 4);
}

export function writeInt64(bytes: Buffer, at: number, value: number): void {
  // The largest int64 reads as 2^63, which is one too many.
  bytes.writeInt32BE(Math.min(Math.floor(value / TWO_TO_32), INT32_MAX), at);
  bytes.writeUInt32BE(value >>> 0, at + 4);
}

function zigzag(value: number): number {
  if (value < SMALL && value > -SMALL) return (value << 1) ^ (value >> 31);
  return value < 0 ? -2 * value - 1 : 2 * value;
}

// Nearly all varints are lengths and deltas of one or two bytes. Those cases are kept short enough to be inlined.

export function varintSize(value: number): number {
  if (value >= 0 && value < TWO_BYTES_BELOW) return value < ONE_BYTE_BELOW ? 1 : 2;
  return anyVarintSize(value);
}

function anyVarintSize(value: number): number {
  const encoded = zigzag(value);
  let size = 1;
  for (let limit = 0x80; encoded >= limit; limit *= 0x80) size++;
  return size;
}

/** Returns the position after it. */
export function writeVarint(bytes: Buffer, at: number, value: number): number {
  if (!(value >= 0 && value < TWO_BYTES_BELOW)) return writeAnyVarint(bytes, at, value);
  if (value < ONE_BYTE_BELOW) {
    bytes[at] = value << 1;
    return at + 1;
  }
  bytes[at] = (value << 1) | 0x80;
  bytes[at + 1] = value >> 6;
  return at + 2;
}

function writeAnyVarint(bytes: Buffer, at: number, value: number): number {
  let rest = zigzag(value);
  let position = at;
  while (rest >= 0x80) {
    bytes[position++] = (rest & 0x7f) | 0x80;
    rest = rest <= INT32_MAX ? rest >>> 7 : Math.floor(rest / 0x80);
  }
  bytes[position] = rest;
  return position + 1;
}

const MAX_VARINT_BYTES = 10;

export class VarintReader {
  bytes: Buffer = Buffer.alloc(0);
  position = 0;

  /** A zigzag varint. One that is too long, or runs off the buffer, is NaN, which fails every range check. */
  varint(): number {
    const first = this.bytes[this.position++];
    if (first < 0x80) return (first >>> 1) ^ -(first & 1);
    const second = this.bytes[this.position++];
    const low = (first & 0x7f) | ((second & 0x7f) << 7);
    if (second < 0x80) return (low >>> 1) ^ -(low & 1);
    return this.longVarint(low);
  }

  private longVarint(low: number): number {
    let magnitude = low >>> 1;
    let scale = 0x2000;
    for (let count = 2; count < MAX_VARINT_BYTES; count++) {
      const byte = this.bytes[this.position++];
      magnitude += (byte & 0x7f) * scale;
      if (byte < 0x80) return low & 1 ? -magnitude - 1 : magnitude;
      scale *= 0x80;
    }
    return Number.NaN;
  }
}
