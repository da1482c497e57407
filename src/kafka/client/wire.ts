import { readInt64, writeInt64 } from '../records/integers.ts';

/** Parts shorter than this are copied, since each buffer of a request costs the socket more than the copy does. */
const COPY_BELOW_BYTES = 512;
const CHUNK_BYTES = 4000;

/** Encodes the requests that kafkajs lacks, or whose bytes it would copy. */
export class WireWriter {
  private readonly parts: Buffer[] = [];
  private chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  private start = 0;
  private position = 0;

  int8(value: number): this {
    const at = this.reserve(1);
    this.chunk.writeInt8(value, at);
    return this;
  }

  int16(value: number): this {
    const at = this.reserve(2);
    this.chunk.writeInt16BE(value, at);
    return this;
  }

  int32(value: number): this {
    const at = this.reserve(4);
    this.chunk.writeInt32BE(value, at);
    return this;
  }

  int64(value: number): this {
    const at = this.reserve(8);
    writeInt64(this.chunk, at, value);
    return this;
  }

  string(value: string | null): this {
    if (value === null) return this.int16(-1);
    return this.int16(Buffer.byteLength(value)).text(value);
  }

  array<Item>(items: readonly Item[], write: (item: Item) => void): this {
    this.int32(items.length);
    for (const item of items) write(item);
    return this;
  }

  /** A length in the protocol's newer, "flexible" versions: an unsigned varint of one more. */
  compactLength(length: number): this {
    let rest = length + 1;
    for (; rest >= 0x80; rest >>>= 7) this.int8((rest & 0x7f) - 0x80);
    return this.int8(rest);
  }

  compactString(value: string): this {
    return this.compactLength(Buffer.byteLength(value)).text(value);
  }

  noTags(): this {
    return this.int8(0);
  }

  raw(bytes: Buffer): this {
    if (bytes.length < COPY_BELOW_BYTES) {
      const at = this.reserve(bytes.length);
      this.chunk.set(bytes, at);
    } else {
      this.flush();
      this.parts.push(bytes);
    }
    return this;
  }

  finish(): Buffer[] {
    this.flush();
    return this.parts;
  }

  private text(value: string): this {
    const at = this.reserve(Buffer.byteLength(value));
    this.chunk.write(value, at);
    return this;
  }

  private reserve(bytes: number): number {
    if (this.position + bytes > this.chunk.length) {
      this.flush();
      this.chunk = Buffer.allocUnsafe(Math.max(bytes, CHUNK_BYTES));
      this.start = 0;
      this.position = 0;
    }
    this.position += bytes;
    return this.position - bytes;
  }

  private flush(): void {
    if (this.position > this.start) this.parts.push(this.chunk.subarray(this.start, this.position));
    this.start = this.position;
  }
}

export class WireReader {
  private readonly buffer: Buffer;
  private position = 0;

  constructor(buffer: Buffer) {
    this.buffer = buffer;
  }

  int16(): number {
    return this.buffer.readInt16BE(this.skip(2));
  }

  int32(): number {
    return this.buffer.readInt32BE(this.skip(4));
  }

  int64(): number {
    return readInt64(this.buffer, this.skip(8));
  }

  /** Null reads as empty, here and below. */
  string(): string {
    return this.take(this.int16()).toString();
  }

  bytes(): Buffer {
    return this.take(this.int32());
  }

  array<Item>(read: () => Item, length = this.int32()): Item[] {
    const items: Item[] = [];
    for (let index = 0; index < length; index++) items.push(read());
    return items;
  }

  compactLength(): number {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.buffer.readUInt8(this.skip(1));
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value - 1;
    }
  }

  compactString(): string {
    return this.take(this.compactLength()).toString();
  }

  /** Calls `read` for each item of an array of structures, and passes over the item's tags. */
  compactStructs(read: () => void): void {
    for (let left = this.compactLength(); left > 0; left--) {
      read();
      this.skipTags();
    }
  }

  skipTags(): void {
    for (let count = this.compactLength() + 1; count > 0; count--) {
      this.compactLength();
      this.skip(this.compactLength() + 1);
    }
  }

  /** Returns the position before. */
  skip(bytes: number): number {
    this.position += bytes;
    return this.position - bytes;
  }

  private take(length: number): Buffer {
    const start = this.skip(Math.max(length, 0));
    return this.buffer.subarray(start, this.position);
  }
}

export function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item, index: number) => Key): [Key, Item[]][] {
  const groups = new Map<Key, Item[]>();
  for (const [index, item] of items.entries()) {
    const key = keyOf(item, index);
    const group = groups.get(key);
    if (group === undefined) groups.set(key, [item]);
    else group.push(item);
  }
  return [...groups];
}
