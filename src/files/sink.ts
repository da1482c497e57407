import { CARRIAGE_RETURN, LINE_FEED, SPACE } from '../json/bytes.ts';
import type { BatchResult, Engine } from '../pipeline/engine.ts';
import type { Failure } from '../pipeline/failures.ts';
import { type Element, NO_VALUE, type Output, type RecordSink, type SourceBatch } from '../pipeline/records.ts';
import type { FileRecord } from './reading/batch.ts';

const FIRST_CAPACITY = 2048;
/** Compressed values, splits and steps can make a great deal of a small batch. Past this, the rest of it has to wait. */
const MAX_OUTPUT_BYTES = 16 * 1024 * 1024;

/** How a forwarded tombstone is written. */
const TOMBSTONE_LINE = 'null';
const TOMBSTONE_BYTES = Buffer.from(TOMBSTONE_LINE);

/** The value that a line of an output topic's file stands for. */
export function valueOfLine(line: Buffer): Buffer | null {
  return TOMBSTONE_BYTES.equals(line) ? null : line;
}

/** `element` is the record's value, where it is one of a value that was split. */
export type FormatFailure = (record: FileRecord, failure: Failure, element?: Element) => string;

/** Lines for one file. */
class LineBuffer {
  private bytes = Buffer.allocUnsafe(FIRST_CAPACITY);
  private length = 0;

  /** White space that the pipeline copies from its source may hold a line break, which here would split the record. */
  addJson(source: Buffer, start: number, end: number): void {
    const from = this.length;
    const to = from + end - start;
    const bytes = this.reserve(to + 1);
    source.copy(bytes, from, start, end);
    bytes[to] = LINE_FEED;
    for (let at = bytes.indexOf(LINE_FEED, from); at < to; at = bytes.indexOf(LINE_FEED, at)) bytes[at] = SPACE;
    this.length = to + 1;
  }

  addText(line: string): void {
    const bytes = this.reserve(this.length + Buffer.byteLength(line) + 1);
    this.length += bytes.write(line, this.length);
    bytes[this.length++] = LINE_FEED;
  }

  content(): Buffer {
    const content = this.bytes.subarray(0, this.length);
    for (let at = content.indexOf(CARRIAGE_RETURN); at >= 0; at = content.indexOf(CARRIAGE_RETURN, at))
      content[at] = SPACE;
    return content;
  }

  private reserve(capacity: number): Buffer {
    if (capacity > this.bytes.length) {
      const grown = Buffer.allocUnsafe(Math.max(capacity, this.bytes.length * 2));
      this.bytes.copy(grown, 0, 0, this.length);
      this.bytes = grown;
    }
    return this.bytes;
  }
}

/** Collects one pass over a batch as lines, by topic. */
export class FileSink implements RecordSink<FileRecord> {
  /** The offsets of the records that were quarantined as themselves, and not as their elements. */
  readonly failed = new Set<number>();
  /** The offset of the first record that it has no room for. */
  end = Number.POSITIVE_INFINITY;
  private readonly buffers = new Map<string, LineBuffer>();
  private readonly quarantineTopic: string;
  private readonly formatFailure: FormatFailure;
  private bytes = 0;

  constructor(quarantineTopic: string, formatFailure: FormatFailure) {
    this.quarantineTopic = quarantineTopic;
    this.formatFailure = formatFailure;
  }

  write(output: Output, source: FileRecord, bytes: Buffer, start: number, end: number): void {
    if (start === NO_VALUE) this.addLine(output.topic, TOMBSTONE_LINE);
    else this.bufferOf(output.topic).addJson(bytes, start, end);
    this.count(source, end - start);
  }

  quarantine(source: FileRecord, failure: Failure, element?: Element): void {
    const line = this.formatFailure(source, failure, element);
    if (element === undefined) this.failed.add(source.offset);
    this.addLine(this.quarantineTopic, line);
    this.count(source, line.length);
  }

  addLine(topic: string, line: string): void {
    this.bufferOf(topic).addText(line);
  }

  lines(): Map<string, Buffer[]> {
    return new Map([...this.buffers].map(([topic, buffer]) => [topic, [buffer.content()]]));
  }

  private count(source: FileRecord, addedBytes: number): void {
    this.bytes += addedBytes;
    if (this.bytes > MAX_OUTPUT_BYTES) this.end = source.offset + 1;
  }

  private bufferOf(topic: string): LineBuffer {
    let buffer = this.buffers.get(topic);
    if (buffer === undefined) {
      buffer = new LineBuffer();
      this.buffers.set(topic, buffer);
    }
    return buffer;
  }
}

/** Processes a batch from an offset on, for as long as the sink has room. */
export function processPart(
  engine: Engine,
  batch: SourceBatch<FileRecord>,
  from: number,
  newSink: () => FileSink,
): Promise<BatchResult<FileSink>> {
  let sink: FileSink;
  const part: SourceBatch<FileRecord> = {
    refused: batch.refused,
    rewind() {
      batch.rewind();
      for (let skipped = 0; skipped < from; skipped++) batch.next();
    },
    next() {
      const record = batch.next();
      return record !== undefined && record.offset < sink.end ? record : undefined;
    },
  };
  return engine.process(part, () => {
    sink = newSink();
    return sink;
  });
}
