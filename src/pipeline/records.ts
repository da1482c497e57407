import type { Origin } from '../drift/events.ts';
import type { RoutePlan } from '../topology/plan.ts';
import type { Failure } from './failures.ts';
import type { Slice } from './read/splice.ts';

/** The `valueStart` of a tombstone. */
export const NO_VALUE = -1;

/**
 * One input record, as a range of a larger buffer. A transport adds what it carries over (key, timestamp, headers) and
 * may reuse one object for every record of a batch: the pipeline keeps no reference to it.
 */
export interface SourceRecord {
  readonly bytes: Buffer;
  readonly valueStart: number;
  readonly valueEnd: number;
  /** Unique in its batch: a Kafka offset, or a line number. */
  readonly offset: number;
  /** Of the key and headers that each of its rows will carry. */
  readonly carriedBytes?: number;
  /** False spares the pipeline a look at the key, which costs a Buffer. */
  readonly mayHaveFramedKey?: boolean;
  /** Absent in files. */
  readonly topic?: string;
  readonly timestampMs?: number;
  /** Set by replay where only this element of the value waits. */
  readonly onlyElement?: number;
  /** Set by replay where the value is an element that was quarantined with a note. */
  readonly elementNote?: string;
  allHeaders(): readonly (readonly [name: string, value: Buffer | null])[];
  keyBytes(): Buffer | null;
  /** The last header of that name. */
  headerBytes(name: string): Buffer | undefined;
  /** The same, as UTF-8 text. */
  header(name: string): string | undefined;
  origin(): Origin;
}

/** A batch is read once when every record fits, and again after each change to a schema. */
export interface SourceBatch<R extends SourceRecord> {
  rewind(): void;
  next(): R | undefined;
  /** Records, by offset, that the transport cannot read or deliver. They are quarantined with this failure. */
  readonly refused?: ReadonlyMap<number, Failure>;
  /** For a backfill: a value, or one element of it, that is passed over and not counted. */
  readonly skips?: (offset: number, index?: number) => boolean;
}

/** One version of one event type. The same object comes with each of its records, so a sink can cache by it. */
export interface Output {
  readonly topic: string;
  readonly type: string;
  readonly version: number;
  readonly route: RoutePlan;
  /** Whether the topology spells the topic out, so that a refusal of the topic is the operator's to fix. */
  readonly named: boolean;
}

/** One record of a split value, with the note that replay will need. */
export interface Element extends Slice {
  readonly note: string | undefined;
}

/** Collects the result of one pass over a batch. A pass may be thrown away, so a sink sends nothing by itself. */
export interface RecordSink<R extends SourceRecord> {
  /**
   * Called once a row, and only when every row of the record is good. `bytes` is reused after the call.
   * `key` is undefined where the source's key and partition carry over. `start` is NO_VALUE for a tombstone.
   */
  write(output: Output, source: R, bytes: Buffer, start: number, end: number, key?: Buffer | null): void;
  /** `element` is given for one record of a split value. It is kept in the value's place, and reused after the call. */
  quarantine(source: R, failure: Failure, element?: Element): void;
  /** Comes before the rows of each element. Gives a failure where an earlier pass has shown that they cannot be delivered. */
  beginElement?(source: R, index: number): Failure | undefined;
}
