import { isTimestampInRange } from '../../json/datetime.ts';
import { type Row, Timestamp } from '../../json/values.ts';
import type { Context } from '../compiled-type.ts';
import { ERROR_PREFIX } from '../header-names.ts';
import type { SourceRecord } from '../records.ts';

/** The value of `_kafka`, which is built only if an expression reads it. */
export class KafkaRow {
  private readonly context: Context;
  private record: SourceRecord | undefined = undefined;
  private row: Row | undefined = undefined;

  constructor(context: Context) {
    this.context = context;
  }

  moveTo(record: SourceRecord | undefined): void {
    this.record = record;
    this.row = undefined;
  }

  readonly read = (): Row | null => {
    this.row ??= this.record && this.build(this.record);
    return this.row ?? null;
  };

  /** A replayed record has the place where it was first read. A file is partition 0, and its offsets count lines from 0. */
  private build(record: SourceRecord): Row {
    const { plan, text } = this.context;
    const origin = record.origin();
    const place =
      'topic' in origin
        ? origin
        : { topic: plan.source.topics.at(0) ?? plan.name, partition: 0, offset: origin.line - 1 };
    const micros = BigInt(record.timestampMs ?? -1) * 1000n;
    // Replay's records still carry the quarantine's headers.
    const headers = record.allHeaders().filter(([name]) => !name.startsWith(ERROR_PREFIX));
    return {
      topic: place.topic ?? null,
      partition: place.partition,
      offset: BigInt(place.offset),
      timestamp: micros >= 0n && isTimestampInRange(micros) ? new Timestamp(micros) : null,
      key: record.keyBytes()?.toString() ?? null,
      headers: new Map(headers.map(([name, value]) => [name, value?.toString() ?? null])),
      schema: text.writer?.name ?? null,
    };
  }
}
