import type { Engine } from '../pipeline/engine.ts';
import { type Failure, type FailureCode, failure } from '../pipeline/failures.ts';
import { OperatorError } from '../pipeline/services.ts';
import type { Tally } from '../pipeline/tally.ts';
import { hasType } from './client/errors.ts';
import { BatchRefused, largestBatch } from './client/produce.ts';
import type { Destination, Destinations } from './destinations.ts';
import { topicRefusal } from './own-topics.ts';
import { Outbox } from './records/outbox.ts';
import type { KafkaBatch } from './records/source-batch.ts';
import { KafkaSink, type Refusal } from './sink.ts';

/** A batch's outputs and quarantined records, ready to be written. */
export interface Prepared {
  readonly outbox: Outbox;
  readonly tally: Tally;
  /** Everything before this offset is accounted for. It may fall short of the batch's end. */
  readonly nextOffset: number;
  readonly quarantinedOffsets: readonly number[];
  readonly quarantinedElements: KafkaSink['quarantinedElements'];
  /** Under FAILFAST, the record at `nextOffset`, before which the process stops. */
  readonly stoppedAt?: { readonly offset: number; readonly failure: Failure };
}

const SIZE_ERRORS = ['MESSAGE_TOO_LARGE', 'RECORD_LIST_TOO_LARGE'];

/**
 * Turns the batches of one partition into what the broker will accept. A record with a row that a topic refuses is
 * quarantined whole, by making the pass again. Refusals that a topic's settings foretell cost no more than that; the
 * others are learned from a failed write, by halving the batch until one record is left.
 */
export class Delivery {
  private readonly engine: Engine;
  private readonly destinations: Destinations;
  private readonly quarantineTopic: string;
  private readonly refused = new Map<number, Failure>();
  private readonly forms = {
    stubs: new Set<number>(),
    restamped: new Set<number>(),
    elements: new Map<number, Map<number, Failure>>(),
  };
  /** How many offsets one batch may span. */
  private span = Number.POSITIVE_INFINITY;
  /** How many partitions the last batch was written to. */
  private queues = Number.POSITIVE_INFINITY;

  constructor(engine: Engine, destinations: Destinations, quarantineTopic: string) {
    this.engine = engine;
    this.destinations = destinations;
    this.quarantineTopic = quarantineTopic;
  }

  /** Has the record quarantined as a stub, since its bytes cannot be had. */
  markUnreadable(offset: number, cause: Failure): void {
    this.refused.set(offset, cause);
    this.forms.stubs.add(offset);
  }

  /** The caller releases the outbox. */
  async prepare(batch: KafkaBatch): Promise<Prepared> {
    const quarantine = await this.destinations.prepare();
    batch.cutAt(batch.firstOffset + this.span);
    const expectedQueueBytes = batch.estimatedBytes / this.queues;
    for (;;) {
      batch.refused = this.refused.size > 0 ? this.refused : undefined;
      let latest: KafkaSink | undefined;
      const { sink, tally, stoppedAt } = await this.engine.process(batch, () => {
        latest?.outbox.release();
        latest = new KafkaSink(this.destinations, quarantine, this.forms, batch, new Outbox(expectedQueueBytes));
        return latest;
      });
      await sink.finish();
      await sink.outbox.compress(this.destinations.client.plan.compression ?? 'none');
      if (!this.noteRefusals(sink)) {
        this.warnOfExpired(sink);
        const { outbox, quarantinedOffsets, quarantinedElements } = sink;
        this.queues = Math.max(outbox.queues.length, 1);
        const nextOffset = stoppedAt?.offset ?? batch.nextOffset;
        return { outbox, tally, nextOffset, quarantinedOffsets, quarantinedElements, stoppedAt };
      }
      sink.outbox.release();
    }
  }

  /** The next batch takes at most half of so many offsets. */
  halve(offsets: number): void {
    this.span = Math.ceil(Math.min(this.span, offsets) / 2);
  }

  /** Call it once everything before the offset is committed. */
  delivered(nextOffset: number): void {
    this.span *= 2;
    for (const notes of [this.refused, this.forms.stubs, this.forms.restamped, this.forms.elements]) {
      for (const offset of notes.keys()) if (offset < nextOffset) notes.delete(offset);
    }
  }

  /**
   * Takes note of a failed write.
   * @returns whether it was a refusal, which the same records, prepared again, will get round
   */
  learn(error: unknown): boolean {
    if (error instanceof BatchRefused) {
      this.learnFromBatch(error);
      return true;
    }
    if (!hasType(error, 'TOPIC_AUTHORIZATION_FAILED', 'UNKNOWN_TOPIC_OR_PARTITION') || error.operation !== 'Write') {
      return false;
    }
    const destination = this.destinations.get(error.topic ?? '');
    if (destination === undefined) return error.type === 'TOPIC_AUTHORIZATION_FAILED';
    if (error.type === 'UNKNOWN_TOPIC_OR_PARTITION') {
      this.destinations.forget(destination.topic);
      return false;
    }
    this.destinations.refuse(destination.topic, destination.named, topicRefusal(this.destinations.client, error));
    return true;
  }

  private learnFromBatch({ type, topic, batch, message }: BatchRefused): void {
    const isSize = SIZE_ERRORS.includes(type);
    const destination = this.destinations.get(topic);
    if (isSize && batch.count > 1) {
      // Compression hides how large the batch was as it was filled, so the limit itself is halved too.
      if (destination) destination.maxBatchBytes = Math.floor(Math.min(batch.size, destination.maxBatchBytes) / 2);
      return;
    }
    // The topic's settings may have changed, and would then foretell the next refusal.
    if (!isSize) this.destinations.forget(topic);
    if (batch.firstSource < batch.lastSource) {
      this.halve(batch.lastSource - batch.firstSource + 1);
    } else {
      this.refuse(topic, batch.firstSource, failure(refusalCode(type, message), message));
    }
  }

  /** Says whether there were any. */
  private noteRefusals(sink: KafkaSink): boolean {
    let found = sink.refusals.length > 0;
    for (const refusal of sink.refusals) this.refuseOutput(refusal);
    for (const { topic, batches } of sink.outbox.queues) {
      const { maxRecordBytes } = sink.destinations.get(topic) as Destination;
      for (const { size, firstSource } of batches.filter((batch) => batch.size > maxRecordBytes)) {
        const isRequestLimit = maxRecordBytes === largestBatch(this.destinations.client, Number.POSITIVE_INFINITY);
        const limit = isRequestLimit ? 'the room in kafka.maxRequestBytes' : `max.message.bytes of ${topic}`;
        const message = `the record takes ${size} bytes, and ${limit} is ${maxRecordBytes}`;
        this.refuse(topic, firstSource, failure('output_too_large', message), sink.largestElement(topic, firstSource));
        found = true;
      }
    }
    return found;
  }

  private refuseOutput({ offset, index, cause }: Refusal): void {
    const { elements } = this.forms;
    if (index === undefined) this.refused.set(offset, cause);
    else elements.set(offset, (elements.get(offset) ?? new Map()).set(index, cause));
  }

  private refuse(topic: string, offset: number, cause: Failure, index?: number): void {
    if (topic !== this.quarantineTopic) {
      this.refuseOutput({ offset, index, cause });
      return;
    }
    const form = cause.code === 'output_timestamp' ? this.forms.restamped : this.forms.stubs;
    if (form.has(offset)) {
      throw new OperatorError(`cannot quarantine offset ${offset}: ${cause.message}; change the settings of ${topic}`);
    }
    form.add(offset);
  }

  private warnOfExpired({ outbox, destinations }: KafkaSink): void {
    const nowMs = Date.now();
    for (const { topic, batches } of outbox.queues) {
      const { retentionMs } = destinations.get(topic) as Destination;
      if (!batches.some(({ minTimestampMs }) => minTimestampMs >= 0 && nowMs - minTimestampMs > retentionMs)) continue;
      const message =
        `records written to ${topic} are already older than its retention.ms (${retentionMs}), ` +
        'so Kafka may delete them before they are read: raise it';
      this.destinations.client.troubles.warn('expired', { topic }, message);
    }
  }
}

function refusalCode(errorType: string, message: string): FailureCode {
  if (SIZE_ERRORS.includes(errorType)) return 'output_too_large';
  if (errorType === 'INVALID_TIMESTAMP') return 'output_timestamp';
  // A missing key has no error code of its own.
  return /without key/.test(message) ? 'output_null_key' : 'output_refused';
}
