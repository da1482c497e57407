import { failure } from '../../pipeline/failures.ts';
import { FileBatch } from './batch.ts';
import { CHUNK_BYTES, type Chunks } from './decode.ts';
import { NOT_YET } from './extent.ts';
import type { Layout } from './layout.ts';
import { Splitter } from './splitter.ts';
import { readWrapping } from './wrapping.ts';

export interface BatchOptions {
  /** A record up to this long, or 32 MB if that is more, is held in memory. A longer one comes as `refused`. */
  readonly recordBytes?: number;
  /** Whether a record may be `{"key":…, "headers":{…}, "value":…}`. */
  readonly wrapped?: boolean;
  /** Is asked before each batch. */
  readonly maxRecords?: () => number;
  /** Stores a record that is too long to hold, reading all of it, and gives the name of its file. */
  readonly spill?: (pieces: AsyncIterable<Buffer>) => Promise<string>;
}

const HELD_BYTES = 32 << 20;
const PREVIEW_BYTES = 1024;

/** Cuts one file's text into batches, of one chunk each where the records are short. */
export class BatchReader {
  private readonly file: string;
  private readonly chunks: Chunks;
  private readonly splitter: Splitter;
  private readonly options: BatchOptions;
  private readonly heldBytes: number;
  /** Read, and not yet part of a batch. */
  private rest: Buffer = Buffer.alloc(0);
  private atEnd = false;

  constructor(file: string, chunks: Chunks, layout: Layout, options: BatchOptions) {
    this.file = file;
    this.chunks = chunks;
    this.splitter = new Splitter(layout);
    this.options = options;
    this.heldBytes = Math.max(options.recordBytes ?? 0, HELD_BYTES) + CHUNK_BYTES;
  }

  async *batches(): AsyncGenerator<FileBatch> {
    while (!this.atEnd || this.rest.length > 0) {
      await this.readMore();
      yield* this.split();
      if (this.rest.length > this.heldBytes) yield await this.takeOversize();
    }
  }

  /** An unfinished record is scanned again from its start, so a long one waits until it has doubled. */
  private async readMore(): Promise<void> {
    const pieces = [this.rest];
    const wanted = this.rest.length < CHUNK_BYTES ? 0 : Math.min(this.rest.length * 2, this.heldBytes);
    let length = this.rest.length;
    do {
      const chunk = await this.nextChunk();
      pieces.push(chunk);
      length += chunk.length;
    } while (length <= wanted && !this.atEnd);
    this.rest = Buffer.concat(pieces);
  }

  private async nextChunk(): Promise<Buffer> {
    const { done, value } = await this.chunks.next();
    this.atEnd = done === true;
    return done ? Buffer.alloc(0) : value;
  }

  private *split(): Generator<FileBatch> {
    for (let more = true; more; ) {
      const batch = new FileBatch(this.file, this.rest, this.options.maxRecords?.());
      this.rest = this.rest.subarray(this.splitter.split(batch, 0, this.atEnd));
      more = batch.isFull;
      if (this.options.wrapped) unwrap(batch);
      if (batch.size > 0) yield batch;
    }
  }

  private async takeOversize(): Promise<FileBatch> {
    const value = Buffer.from(this.rest.subarray(0, PREVIEW_BYTES));
    const batch = new FileBatch(this.file, value);
    batch.add(0, value.length, this.splitter.line);
    const count = { bytes: 0 };
    const pieces = this.oversizePieces(count);
    const valueFile = await (this.options.spill ?? discard)(pieces);
    const kept = valueFile === undefined ? '' : `; all of it is in ${valueFile}`;
    batch.wrap(0, { key: null, headers: [], value, valueFile });
    batch.refused.set(
      0,
      failure('too_large', `the value has ${count.bytes} bytes, more than limits.recordBytes${kept}`),
    );
    return batch;
  }

  private async *oversizePieces(count: { bytes: number }): AsyncGenerator<Buffer> {
    const extent = this.splitter.extent();
    for (;;) {
      const end = extent.findEnd(this.rest, 0);
      const piece = end === NOT_YET ? this.rest : this.rest.subarray(0, end);
      this.rest = this.rest.subarray(piece.length);
      this.splitter.countLines(piece);
      count.bytes += piece.length;
      yield piece;
      if (end !== NOT_YET || this.atEnd) return;
      this.rest = await this.nextChunk();
    }
  }
}

function unwrap(batch: FileBatch): void {
  for (const { bytes, valueStart, valueEnd, offset } of batch) {
    const wrapping = readWrapping(bytes, valueStart, valueEnd);
    if (wrapping !== undefined) batch.wrap(offset, wrapping);
  }
}

async function discard(pieces: AsyncIterable<Buffer>): Promise<undefined> {
  for await (const _ of pieces);
}
