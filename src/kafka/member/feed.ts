import { failure } from '../../pipeline/failures.ts';
import type { TopicPartition } from '../client/client.ts';
import type { LogIdentity } from '../client/fetch.ts';
import { NO_EPOCH } from '../client/metadata.ts';
import type { Delivery } from '../delivery.ts';
import { type EpochStart, expandBatch, type RecordBatch, UnreadableBatch } from '../records/batch-reader.ts';
import { batchOfOne, KafkaBatch } from '../records/source-batch.ts';

/** The most that one fetch asks for. With its framing, the answer fits a pooled buffer of 4 MiB. */
export const FETCH_BYTES = 4 * 1024 * 1024 - 64 * 1024;
/** With this much waiting, a partition is behind: it fetches no more, and does not wait for more to come. */
const FULL_BYTES = FETCH_BYTES / 2;
/** Each partition that a transaction writes costs about as much as this many bytes of records, here and on the broker. */
const BYTES_PER_OUTPUT_PARTITION = 5 * 1024;
const MAX_BATCH_BYTES = 2 * FETCH_BYTES;
/** Bounds the stubs made at once for a batch that cannot be expanded. */
const MAX_STUBS = 10_000;

interface Entry {
  batch: RecordBatch;
  /** As fetched. */
  readonly bytes: number;
  /** On the last batch of a fetch. */
  readonly release?: () => void;
}

/** The records of one partition that are fetched and not yet processed. After a failure, a new one takes its place. */
export class Feed implements TopicPartition {
  readonly topic: string;
  readonly partition: number;
  /** The next offset to process. */
  position: number;
  /** The next offset to fetch. */
  fetchOffset: number;
  /** Where the log ended at the last fetch. */
  endOffset: number | undefined;
  /** Why no more will come. */
  error: unknown;
  readonly log: LogIdentity;
  readonly epochs: EpochStart[] = [];
  readonly onChange: () => void;
  private entries: Entry[] = [];
  private bytes = 0;
  private fullBytes = FULL_BYTES;

  constructor({ topic, partition }: TopicPartition, offset: number, onChange: () => void, log: LogIdentity = {}) {
    this.log = log;
    this.topic = topic;
    this.partition = partition;
    this.position = offset;
    this.fetchOffset = offset;
    this.onChange = onChange;
  }

  /** Transaction markers and aborted records count: there is an offset to commit. */
  get hasWork(): boolean {
    return this.fetchOffset > this.position;
  }

  get full(): boolean {
    return this.bytes >= this.fullBytes;
  }

  /** Records that go to many partitions are worth gathering from two fetches. */
  noteOutputPartitions(count: number): void {
    this.fullBytes = Math.min(Math.max(FULL_BYTES, count * BYTES_PER_OUTPUT_PARTITION), MAX_BATCH_BYTES - FULL_BYTES);
  }

  /** The most that one batch should take. */
  get batchBytes(): number {
    return this.fullBytes > FULL_BYTES ? MAX_BATCH_BYTES : FETCH_BYTES;
  }

  get waitingBytes(): number {
    return Math.min(this.bytes, this.batchBytes);
  }

  /** The leader epoch to commit with an offset that has been fetched. */
  epochAt(offset: number): number {
    return this.epochs.findLast((start) => start.offset <= offset)?.epoch ?? NO_EPOCH;
  }

  /** `release` is called when the batches are no longer needed. */
  add(batches: readonly RecordBatch[], nextOffset: number, release: () => void): void {
    for (const [index, batch] of batches.entries()) {
      const bytes = batch.end - batch.start;
      this.entries.push({ batch, bytes, release: index === batches.length - 1 ? release : undefined });
      this.bytes += bytes;
    }
    if (batches.length === 0) release();
    this.fetchOffset = nextOffset;
  }

  /** The next records, of about `maxBytes` when expanded. They stay here until `advance`. */
  async peek(maxBytes: number, maxExpandedBytes: number, delivery: Delivery): Promise<KafkaBatch> {
    const batches: RecordBatch[] = [];
    let bytes = 0;
    for (const entry of this.entries) {
      if (bytes >= maxBytes) return new KafkaBatch(this.topic, batches, this.position, entry.batch.baseOffset);
      try {
        if (entry.batch.compression !== 'none') entry.batch = await expandBatch(entry.batch, maxExpandedBytes);
      } catch (error) {
        if (!(error instanceof UnreadableBatch)) throw error;
        if (batches.length === 0) return this.stubsFor(entry.batch, error, delivery);
        return new KafkaBatch(this.topic, batches, this.position, entry.batch.baseOffset);
      }
      const { batch } = entry;
      const first = Math.max(this.position, batch.baseOffset);
      const offsetBytes = (batch.end - batch.start) / (batch.nextOffset - batch.baseOffset);
      batches.push(batch);
      bytes += (batch.nextOffset - first) * offsetBytes;
      // One source batch can be more than a quota lets a transaction write.
      if (bytes > 2 * maxBytes) {
        const cut = batch.nextOffset - Math.floor((bytes - maxBytes) / offsetBytes);
        return new KafkaBatch(this.topic, batches, this.position, Math.max(cut, first + 1));
      }
    }
    return new KafkaBatch(this.topic, batches, this.position, this.fetchOffset);
  }

  advance(offset: number): void {
    this.position = offset;
    const firstLeft = this.entries.findIndex(({ batch }) => batch.nextOffset > offset);
    for (const { bytes, release } of this.entries.splice(0, firstLeft === -1 ? this.entries.length : firstLeft)) {
      this.bytes -= bytes;
      release?.();
    }
  }

  /** Which of the batch's offsets compaction has left is not known, so each gets a stub. */
  private stubsFor(batch: RecordBatch, error: UnreadableBatch, delivery: Delivery): KafkaBatch {
    const first = Math.max(this.position, batch.baseOffset);
    const next = Math.min(batch.nextOffset, first + MAX_STUBS);
    const blank = { partition: this.partition, key: null, value: Buffer.alloc(0), headers: [] };
    const blanks: RecordBatch[] = [];
    for (let offset = first; offset < next; offset++) {
      delivery.markUnreadable(offset, failure('unreadable_batch', error.message));
      blanks.push(batchOfOne({ ...blank, offset, timestampMs: batch.baseTimestampMs }));
    }
    return new KafkaBatch(this.topic, blanks, first, next);
  }
}
