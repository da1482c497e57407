import type { Origin } from '../../drift/events.ts';
import { isFramed, KEY_ID_HEADER } from '../../formats/frame.ts';
import type { SourceRecord } from '../../pipeline/records.ts';
import type { StoredRecord } from '../../transport/transport.ts';
import { CorruptBatch, type RecordBatch } from './batch-reader.ts';
import { HeaderCursor, type Headers } from './headers.ts';
import { VarintReader } from './integers.ts';
import { ABSENT } from './layout.ts';

const cursor = new HeaderCursor();
/** The few names that topologies ask for. */
const encodedNames = new Map<string, Buffer>();

/** A window on one record of a batch, moved from each to the next so that none costs an allocation. */
export class KafkaRecord extends VarintReader implements SourceRecord {
  readonly topic: string;
  partition = 0;
  offset = 0;
  timestampMs = 0;
  keyStart = ABSENT;
  keyEnd = ABSENT;
  valueStart = ABSENT;
  valueEnd = ABSENT;
  headerCount = 0;
  headersStart = 0;
  headersEnd = 0;
  onlyElement: number | undefined = undefined;
  elementNote: string | undefined = undefined;

  constructor(topic: string) {
    super();
    this.topic = topic;
  }

  /** Stands before the first record of an expanded batch. */
  enter(batch: RecordBatch): void {
    this.bytes = batch.bytes;
    this.position = batch.start;
    this.partition = batch.partition;
  }

  advance(batch: RecordBatch): void {
    const length = this.varint();
    const end = this.position + length;
    if (!(length > 0 && end <= batch.end)) throw damaged(batch);
    // The record's attributes, which are unused.
    this.position++;
    const timestampDelta = this.varint();
    this.timestampMs = batch.logAppendTime ? batch.baseTimestampMs : batch.baseTimestampMs + timestampDelta;
    this.offset = batch.baseOffset + this.varint();
    this.keyStart = this.skipField(batch, end);
    this.keyEnd = this.keyStart === ABSENT ? ABSENT : this.position;
    this.valueStart = this.skipField(batch, end);
    this.valueEnd = this.valueStart === ABSENT ? ABSENT : this.position;
    this.headerCount = this.varint();
    this.headersStart = this.position;
    this.headersEnd = end;
    for (let index = 0; index < this.headerCount; index++) {
      if (this.skipField(batch, end) === ABSENT) throw damaged(batch);
      this.skipField(batch, end);
    }
    const inBatch = this.offset >= batch.baseOffset && this.offset < batch.nextOffset;
    if (!(this.position === end && this.headerCount >= 0 && inBatch)) throw damaged(batch);
  }

  /** Returns where the field's bytes began. */
  private skipField(batch: RecordBatch, end: number): number {
    const length = this.varint();
    if (length === ABSENT) return ABSENT;
    const start = this.position;
    this.position += length;
    if (!(length >= 0 && this.position <= end)) throw damaged(batch);
    return start;
  }

  get carriedBytes(): number {
    return this.keyEnd - this.keyStart + (this.headersEnd - this.headersStart);
  }

  get mayHaveFramedKey(): boolean {
    if (this.keyStart === ABSENT) return false;
    return isFramed(this.bytes, this.keyStart, this.keyEnd) || this.headerBytes(KEY_ID_HEADER) !== undefined;
  }

  origin(): Origin {
    return { topic: this.topic, partition: this.partition, offset: this.offset };
  }

  /** One cursor serves every record, so it is good until the next call. */
  headerCursor(): HeaderCursor {
    return cursor.reset(this.bytes, this.headersStart, this.headerCount);
  }

  keyBytes(): Buffer | null {
    return this.slice(this.keyStart, this.keyEnd);
  }

  headerBytes(name: string): Buffer | undefined {
    if (this.headerCount === 0) return undefined;
    const wanted = encodedName(name);
    let value: Buffer | null = null;
    for (const header = this.headerCursor(); header.next(); ) {
      if (header.nameIs(wanted)) value = this.slice(header.valueStart, header.position);
    }
    return value ?? undefined;
  }

  header(name: string): string | undefined {
    return this.headerBytes(name)?.toString();
  }

  headers(): Headers {
    const headers: [string, Buffer | null][] = [];
    for (const header = this.headerCursor(); header.next(); ) {
      const name = this.bytes.toString('utf8', header.nameStart, header.nameEnd);
      headers.push([name, this.slice(header.valueStart, header.position)]);
    }
    return headers;
  }

  allHeaders(): Headers {
    return this.headers();
  }

  /** The result shares the batch's bytes. */
  toStored(): StoredRecord {
    return {
      partition: this.partition,
      offset: this.offset,
      timestampMs: this.timestampMs,
      key: this.keyBytes(),
      value: this.slice(this.valueStart, this.valueEnd),
      headers: this.headers(),
    };
  }

  /** A window that stays on this record. */
  clone(): KafkaRecord {
    return Object.assign(new KafkaRecord(this.topic), this);
  }

  private slice(start: number, end: number): Buffer | null {
    return start === ABSENT ? null : this.bytes.subarray(start, end);
  }
}

function encodedName(name: string): Buffer {
  let bytes = encodedNames.get(name);
  if (bytes === undefined) {
    bytes = Buffer.from(name);
    encodedNames.set(name, bytes);
  }
  return bytes;
}

function damaged(batch: RecordBatch): CorruptBatch {
  return new CorruptBatch(`the batch at offset ${batch.baseOffset} holds a record whose lengths do not add up`);
}
