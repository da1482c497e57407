import type { Failure } from '../../pipeline/failures.ts';
import { NO_VALUE, type SourceBatch, type SourceRecord } from '../../pipeline/records.ts';
import type { StoredRecord } from '../../transport/transport.ts';

/** A batch of tiny broken lines would otherwise make hundreds of megabytes of quarantine at once. */
const MAX_RECORDS = 16_384;
const NO_HEADERS: StoredRecord['headers'] = [];

/** What a record has beside its bytes. */
export interface Wrapping {
  readonly key: Buffer | null;
  readonly headers: StoredRecord['headers'];
  readonly value: Buffer | null;
  /** The value is only the start of one that was too long to hold, and this file has all of it. */
  readonly valueFile?: string;
}

/** A record of a file. A batch gives the same object each time, so copy what you keep. */
export class FileRecord implements SourceRecord {
  bytes: Buffer = Buffer.alloc(0);
  valueStart = 0;
  valueEnd = 0;
  /** The record's index in its batch, since several may share a line. */
  offset = 0;
  file = '';
  /** From 1. */
  line = 0;
  /** Of an element that is replayed. */
  index: number | undefined = undefined;
  elementNote: string | undefined = undefined;
  wrapping: Wrapping | undefined = undefined;

  get key(): Buffer | null {
    return this.wrapping?.key ?? null;
  }

  get headers(): StoredRecord['headers'] {
    return this.wrapping?.headers ?? NO_HEADERS;
  }

  /** Null for a tombstone. */
  get value(): Buffer | null {
    return this.valueStart === NO_VALUE ? null : this.bytes.subarray(this.valueStart, this.valueEnd);
  }

  keyBytes(): Buffer | null {
    return this.key;
  }

  headerBytes(name: string): Buffer | undefined {
    return this.headers.findLast(([candidate]) => candidate === name)?.[1] ?? undefined;
  }

  header(name: string): string | undefined {
    return this.headerBytes(name)?.toString();
  }

  allHeaders(): StoredRecord['headers'] {
    return this.headers;
  }

  origin(): { file: string; line: number; index?: number } {
    const { file, line, index } = this;
    return index === undefined ? { file, line } : { file, line, index };
  }

  wrap(wrapping: Wrapping): void {
    const { value } = wrapping;
    this.wrapping = wrapping;
    if (value !== null) this.bytes = value;
    this.valueStart = value === null ? NO_VALUE : 0;
    this.valueEnd = value === null ? NO_VALUE : value.length;
  }
}

/** Records of one file, as ranges of one buffer. */
export class FileBatch implements SourceBatch<FileRecord> {
  readonly file: string;
  readonly bytes: Buffer;
  readonly refused = new Map<number, Failure>();
  private readonly starts: number[] = [];
  private readonly ends: number[] = [];
  private readonly lines: number[] = [];
  private readonly wrappings: (Wrapping | undefined)[] = [];
  private readonly record = new FileRecord();
  private readonly maxRecords: number;
  private index = 0;

  constructor(file: string, bytes: Buffer, maxRecords = MAX_RECORDS) {
    this.maxRecords = Math.min(maxRecords, MAX_RECORDS);
    this.file = file;
    this.bytes = bytes;
    this.record.file = file;
  }

  get size(): number {
    return this.starts.length;
  }

  get isFull(): boolean {
    return this.starts.length >= this.maxRecords;
  }

  add(start: number, end: number, line: number): void {
    this.starts.push(start);
    this.ends.push(end);
    this.lines.push(line);
  }

  wrap(offset: number, wrapping: Wrapping): void {
    this.wrappings[offset] = wrapping;
  }

  /** The line on which a record begins. */
  lineOf(offset: number): number {
    return this.lines[offset];
  }

  textOf(offset: number): Buffer {
    return this.bytes.subarray(this.starts[offset], this.ends[offset]);
  }

  rewind(): void {
    this.index = 0;
  }

  next(): FileRecord | undefined {
    const { record, index } = this;
    if (index >= this.starts.length) return undefined;
    this.index++;
    record.offset = index;
    record.line = this.lines[index];
    record.bytes = this.bytes;
    record.valueStart = this.starts[index];
    record.valueEnd = this.ends[index];
    record.wrapping = undefined;
    const wrapping = index < this.wrappings.length ? this.wrappings[index] : undefined;
    if (wrapping !== undefined) record.wrap(wrapping);
    return record;
  }

  *[Symbol.iterator](): Iterator<FileRecord> {
    this.rewind();
    for (let record = this.next(); record !== undefined; record = this.next()) yield record;
    this.rewind();
  }
}
