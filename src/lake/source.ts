import type { StructType } from '../schema/types.ts';

/** In a file, the partition is 0 and the offset counts lines from 0. */
export interface TopicRecord {
  readonly partition: number;
  readonly offset: number;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly timestampMs?: number;
  readonly headers: readonly (readonly [name: string, value: Buffer | null])[];
}

/** A topic, as an export sees it. */
export interface ExportSource<R extends TopicRecord = TopicRecord> {
  readonly topic: string;
  /**
   * Committed records up to the present end, from an offset in each partition. A partition with no offset, or with one
   * that retention has removed, is read from its beginning.
   */
  read(from: ReadonlyMap<number, number>): AsyncIterable<R>;
  /** The value as JSON in the pipeline's output form. The bytes are good until the next call. */
  toJson(record: R): Buffer | null | Promise<Buffer | null>;
  /** Every schema that the topic has had until now, oldest first. An unchanged one should be the same object. */
  schemas(): Promise<readonly StructType[]>;
}
