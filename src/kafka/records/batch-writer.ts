import { crc32c } from '@node-rs/crc32';
import { COMPRESSIONS, type Codec, type Compression } from '../../formats/compression.ts';
import { releaseBuffer, takeBuffer } from './buffers.ts';
import { type EncodedHeaders, encodeHeaders, type Headers, NO_HEADERS } from './headers.ts';
import { varintSize, writeInt64, writeVarint } from './integers.ts';
import * as layout from './layout.ts';
import { ABSENT } from './layout.ts';
import { Segment } from './segment.ts';

const EMPTY: Buffer = Buffer.alloc(0);
const NO_SEGMENT = new Segment(EMPTY);
const FIRST_SEGMENT_BYTES = 2048;
/** Roughly what a batch and its request take on the heap, which tells when there are a great many small ones. */
const OBJECT_BYTES = 2048;
const MAX_SEGMENT_BYTES = 128 * 1024;
/** A larger distance from a batch's first timestamp would not stay exact in zigzag form. */
const MAX_TIMESTAMP_DELTA = 2 ** 51;

export interface Message {
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  /** Now, if absent. */
  readonly timestampMs?: number;
  readonly headers?: Headers;
}

/** A record to be written, as ranges of other buffers. One object is filled again for each. */
export class RecordParts {
  timestampMs = 0;
  key = EMPTY;
  keyStart = ABSENT;
  keyEnd = ABSENT;
  value = EMPTY;
  valueStart = ABSENT;
  valueEnd = ABSENT;
  /** Headers carried over from another record. */
  headers = EMPTY;
  headersStart = 0;
  headersEnd = 0;
  headerCount = 0;
  added = NO_HEADERS;

  static of(message: Message): RecordParts {
    const parts = new RecordParts();
    parts.timestampMs = message.timestampMs ?? Date.now();
    parts.setKey(message.key);
    if (message.value !== null) parts.setValue(message.value, 0, message.value.length);
    if (message.headers !== undefined) parts.added = encodeHeaders(message.headers);
    return parts;
  }

  setKey(key: Buffer | null): void {
    this.key = key ?? EMPTY;
    this.keyStart = key === null ? ABSENT : 0;
    this.keyEnd = key === null ? ABSENT : key.length;
  }

  setValue(bytes: Buffer, start: number, end: number): void {
    this.value = bytes;
    this.valueStart = start;
    this.valueEnd = end;
  }

  setHeaders({ bytes, count }: EncodedHeaders): void {
    this.headers = bytes;
    this.headersStart = 0;
    this.headersEnd = bytes.length;
    this.headerCount = count;
  }

  /** Without the length that goes before it. */
  size(timestampDelta: number, offsetDelta: number): number {
    const headerBytes = this.headersEnd - this.headersStart + this.added.bytes.length;
    const deltas = varintSize(timestampDelta) + varintSize(offsetDelta);
    const fields = fieldSize(this.keyStart, this.keyEnd) + fieldSize(this.valueStart, this.valueEnd);
    return 1 + deltas + fields + varintSize(this.headerCount + this.added.count) + headerBytes;
  }

  /** Returns the position after the record. */
  writeTo(segment: Segment, start: number, size: number, timestampDelta: number, offsetDelta: number): number {
    const target = segment.bytes;
    let at = writeVarint(target, start, size);
    target[at++] = 0;
    at = writeVarint(target, at, timestampDelta);
    at = writeVarint(target, at, offsetDelta);
    at = writeField(this.key, this.keyStart, this.keyEnd, segment, at);
    at = writeField(this.value, this.valueStart, this.valueEnd, segment, at);
    at = writeVarint(target, at, this.headerCount + this.added.count);
    if (this.headerCount > 0) at = segment.copy(this.headers, this.headersStart, this.headersEnd, at);
    target.set(this.added.bytes, at);
    return at + this.added.bytes.length;
  }
}

function fieldSize(start: number, end: number): number {
  return start === ABSENT ? 1 : varintSize(end - start) + end - start;
}

function writeField(bytes: Buffer, start: number, end: number, target: Segment, at: number): number {
  if (start === ABSENT) return writeVarint(target.bytes, at, ABSENT);
  return target.copy(bytes, start, end, writeVarint(target.bytes, at, end - start));
}

export interface ProducerState {
  readonly producerId: number;
  readonly producerEpoch: number;
  readonly sequence: number;
}

/** Builds one record batch in pooled segments, which go to the socket as they are: growing copies nothing. */
export class BatchWriter {
  count = 0;
  /** On the wire, with the header. */
  size = layout.HEADER_BYTES;
  minTimestampMs = 0;
  /** The offsets of the first and last source records that are in it, for tracing a refusal. */
  firstSource = 0;
  lastSource = 0;
  private baseTimestampMs = 0;
  private maxTimestampMs = 0;
  private compression: Compression = 'none';
  private pooled: Buffer[] = [];
  /** The filled parts of the segments before the present one. */
  private filled: Buffer[] = [];
  private segment = NO_SEGMENT;
  private position = 0;
  private readonly expectedBytes: number;

  /** @param expectedBytes how large it may well grow. Each further segment costs as much as several records. */
  constructor(expectedBytes = 0) {
    this.expectedBytes = expectedBytes;
  }

  /** Returns false, having written nothing, where the record belongs in a new batch. A first record always goes in. */
  append(record: RecordParts, maxBytes: number): boolean {
    const { timestampMs } = record;
    if (this.count === 0) {
      this.baseTimestampMs = timestampMs;
      this.minTimestampMs = timestampMs;
      this.maxTimestampMs = timestampMs;
    }
    const timestampDelta = timestampMs - this.baseTimestampMs;
    if (Math.abs(timestampDelta) > MAX_TIMESTAMP_DELTA) return false;
    const size = record.size(timestampDelta, this.count);
    const total = varintSize(size) + size;
    if (this.size + total > maxBytes && this.count > 0) return false;

    if (this.position + total > this.segment.bytes.length) this.nextSegment(total);
    this.position = record.writeTo(this.segment, this.position, size, timestampDelta, this.count);
    this.size += total;
    this.count++;
    if (timestampMs > this.maxTimestampMs) this.maxTimestampMs = timestampMs;
    if (timestampMs < this.minTimestampMs) this.minTimestampMs = timestampMs;
    return true;
  }

  /** More than `size`, by the unused ends of its segments. */
  get heldBytes(): number {
    const pooledBytes = this.pooled.reduce((total, buffer) => total + buffer.length, 0);
    return OBJECT_BYTES + Math.max(this.size, pooledBytes);
  }

  private nextSegment(neededBytes: number): void {
    this.closeSegment();
    const usual = Math.min(
      Math.max(this.size >> 1, this.expectedBytes - this.size, FIRST_SEGMENT_BYTES),
      MAX_SEGMENT_BYTES,
    );
    this.segment = new Segment(takeBuffer(Math.max(usual, neededBytes)));
    this.pooled.push(this.segment.bytes);
  }

  private closeSegment(): void {
    if (this.position > 0) this.filled.push(this.segment.bytes.subarray(0, this.position));
    this.segment = NO_SEGMENT;
    this.position = 0;
  }

  /** Ends the batch. It stays as it is where compression would make it larger, and so perhaps too large. */
  compress(compression: Compression, codec: Codec): void {
    if (this.compression !== 'none') return;
    this.closeSegment();
    const compressed = codec.compress(Buffer.concat(this.filled));
    if (layout.HEADER_BYTES + compressed.length >= this.size) return;
    this.release();
    this.filled = [compressed];
    this.size = layout.HEADER_BYTES + compressed.length;
    this.compression = compression;
  }

  /** The batch's bytes, good until `release`. With a producer, it is part of a transaction. */
  encode(producer?: ProducerState): Buffer[] {
    this.closeSegment();
    const header = Buffer.allocUnsafe(layout.HEADER_BYTES);
    const attributes = COMPRESSIONS.indexOf(this.compression) | (producer ? layout.TRANSACTIONAL : 0);
    writeInt64(header, layout.BASE_OFFSET, 0);
    header.writeInt32BE(this.size - layout.LEADER_EPOCH, layout.LENGTH);
    header.writeInt32BE(-1, layout.LEADER_EPOCH);
    header[layout.MAGIC] = layout.VERSION;
    header.writeInt16BE(attributes, layout.ATTRIBUTES);
    header.writeInt32BE(this.count - 1, layout.LAST_OFFSET_DELTA);
    writeInt64(header, layout.BASE_TIMESTAMP, this.baseTimestampMs);
    writeInt64(header, layout.MAX_TIMESTAMP, this.maxTimestampMs);
    writeInt64(header, layout.PRODUCER_ID, producer?.producerId ?? -1);
    header.writeInt16BE(producer?.producerEpoch ?? -1, layout.PRODUCER_EPOCH);
    header.writeInt32BE(producer?.sequence ?? -1, layout.BASE_SEQUENCE);
    header.writeInt32BE(this.count, layout.RECORD_COUNT);
    let crc = crc32c(header.subarray(layout.ATTRIBUTES));
    for (const part of this.filled) crc = crc32c(part, crc);
    header.writeUInt32BE(crc, layout.CRC);
    return [header, ...this.filled];
  }

  release(): void {
    this.closeSegment();
    for (const buffer of this.pooled) releaseBuffer(buffer);
    this.pooled = [];
    this.filled = [];
  }
}
