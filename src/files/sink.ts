import { CARRIAGE_RETURN, LINE_FEED, SPACE } from '../json/bytes.ts';
import type { Failure } from '../pipeline/failures.ts';
import type { Output, RecordSink } from '../pipeline/records.ts';
import type { FileRecord } from './reading/batch.ts';

const FIRST_CAPACITY = 2048;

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
  /** The offsets of the records that were quarantined. */
  readonly failed = new Set<number>();
  private readonly buffers = new Map<string, LineBuffer>();
  private readonly quarantineTopic: string;
  private readonly formatFailure: (record: FileRecord, failure: Failure) => string;

  constructor(quarantineTopic: string, formatFailure: (record: FileRecord, failure: Failure) => string) {
    this.quarantineTopic = quarantineTopic;
    this.formatFailure = formatFailure;
  }

  write(output: Output, _source: FileRecord, bytes: Buffer, start: number, end: number): void {
    this.bufferOf(output.topic).addJson(bytes, start, end);
  }

  quarantine(source: FileRecord, failure: Failure): void {
    this.failed.add(source.offset);
    this.addLine(this.quarantineTopic, this.formatFailure(source, failure));
  }

  addLine(topic: string, line: string): void {
    this.bufferOf(topic).addText(line);
  }

  lines(): Map<string, Buffer[]> {
    return new Map([...this.buffers].map(([topic, buffer]) => [topic, [buffer.content()]]));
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
