import { withKafkaColumn } from '../sql/kafka-column.ts';
import type { CompiledType, Context } from './compiled-type.ts';
import { Emitter } from './emit/emit.ts';
import { trySteps } from './emit/outlets.ts';
import type { TopicSchemas } from './emit/topic-schemas.ts';
import { type Failure, type FailureCode, failure, isMalformed } from './failures.ts';
import { FitStage } from './fit/fit.ts';
import { forgetBatch, UNSURE } from './fit/quick-check.ts';
import { type Outcome, quarantined, type Rewritten } from './outcomes.ts';
import type { Pass } from './pass.ts';
import { KafkaRow } from './read/kafka-row.ts';
import { PayloadList } from './read/payload-list.ts';
import { failureWithoutValues } from './read/redact/messages.ts';
import type { RedactStage } from './read/redact/redact.ts';
import type { Slice } from './read/splice.ts';
import type { ValueReader } from './read/value.ts';
import type { SourceBatch, SourceRecord } from './records.ts';
import type { Router } from './route/route.ts';
import { OperatorError } from './services.ts';

/** Lenient syntax once; then twice a payload in a string and repeated keys, since each can uncover the other. */
const MAX_REWRITES = 5;
/** Steps may leave out most of a split value's records, but each has to be read. */
const MAX_READ_PER_WRITTEN = 8;
const SYNTAX_FAILURES = new Set<FailureCode>(['malformed_json', 'not_utf8', 'too_deep']);

/** `fits`: it has passed its type's quick check. */
type TextState = 'fits' | 'unchecked' | 'tombstone';

/** The path of a record: read, route, fit, emit. It is synchronous, and a bad record is a value. */
export class Pipeline {
  private readonly context: Context;
  private readonly reader: ValueReader;
  private readonly redaction: RedactStage | undefined;
  private readonly payloadList: PayloadList | undefined;
  private readonly kafkaRow: KafkaRow;
  private readonly router: Router;
  private readonly fitStage: FitStage;
  private readonly emitter: Emitter;
  private skips: SourceBatch<SourceRecord>['skips'];

  constructor(context: Context, reader: ValueReader, router: Router, topics: TopicSchemas) {
    this.context = context;
    this.reader = reader;
    this.redaction = context.redaction;
    this.payloadList = context.plan.envelope.otherPayloads.length > 0 ? new PayloadList(context.plan) : undefined;
    this.kafkaRow = new KafkaRow(context);
    this.router = router;
    this.fitStage = new FitStage(context, trySteps);
    this.emitter = new Emitter(context.plan.limits, topics);
  }

  /** Leaves drafts on the schemas of `pass.learning`, for the caller to note and take back. */
  run<R extends SourceRecord>(batch: SourceBatch<R>, pass: Pass<R>): void {
    this.context.occurrences.startBatch();
    forgetBatch();
    withKafkaColumn(this.kafkaRow.read, () => this.runBatch(batch, pass));
    this.kafkaRow.moveTo(undefined);
    if (pass.isComplete) this.context.occurrences.finishBatch();
  }

  private runBatch<R extends SourceRecord>(batch: SourceBatch<R>, pass: Pass<R>): void {
    const hasRefusals = Boolean(batch.refused?.size) || pass.failedValues.size > 0;
    this.skips = batch.skips;
    batch.rewind();
    for (let record = batch.next(); record !== undefined; record = batch.next()) {
      if (this.skips?.(record.offset)) continue;
      const refusal = hasRefusals
        ? (batch.refused?.get(record.offset) ?? pass.failedValues.get(record.offset))
        : undefined;
      if (refusal === undefined) this.processValue(record, pass);
      else this.refuseValue(record, refusal, pass);
      if (pass.stoppedAt !== undefined || pass.hasUnsureSplit) break;
    }
  }

  private refuseValue<R extends SourceRecord>(record: R, refusal: Failure, pass: Pass<R>): void {
    const isBackfill = this.context.plan.onlyTypes !== undefined;
    // From quarantine, a replay would write all of its elements, and the group has delivered some.
    if (isBackfill && refusal.stage === 'produce' && this.reader.read(record, pass).kind === 'split') {
      const cause = `a topic refuses an element of the value at offset ${record.offset} of ${record.topic}`;
      throw new OperatorError(`${cause} (${refusal.code}); change that topic's settings, and backfill again`);
    }
    this.settle(record, quarantined(refusal), pass);
  }

  private processValue<R extends SourceRecord>(record: R, pass: Pass<R>): void {
    const read = this.reader.read(record, pass);
    this.kafkaRow.moveTo(record);
    if (read.kind === 'split') this.processElements(record, pass);
    else if (read.kind === 'quarantined' || read.kind === 'learnFirst') this.settle(record, read, pass);
    else if (record.onlyElement !== undefined) this.settle(record, quarantined(elementGone()), pass);
    else if (read.kind === 'dropped') this.settle(record, read, pass);
    else this.settle(record, this.processRecord(record, pass, read.kind === 'tombstone'), pass);
  }

  /** All of a value's rows go into one transaction, so they are bounded together. */
  private processElements<R extends SourceRecord>(record: R, pass: Pass<R>): void {
    const { elements } = this.reader;
    const { maxOutputBytes } = this.emitter;
    const { onlyElement } = record;
    const isGone = onlyElement !== undefined && onlyElement >= elements.count;
    if (isGone || elements.totalBytes > maxOutputBytes * MAX_READ_PER_WRITTEN) {
      this.settle(record, quarantined(isGone ? elementGone() : splitTooLarge(elements.count, maxOutputBytes)), pass);
      return;
    }
    if (onlyElement === undefined && elements.emptyArrays > 0) {
      pass.tally.drop('empty_array', elements.emptyArrays);
      pass.tally.read += elements.emptyArrays;
    }
    pass.outputBytes = 0;
    const end = onlyElement === undefined ? elements.count : onlyElement + 1;
    for (let index = onlyElement ?? 0; index < end; index++) {
      if (this.skips?.(record.offset, index)) continue;
      const text = elements.recordAt(index);
      const refusal = pass.sink.beginElement?.(record, index);
      const read = refusal === undefined ? this.reader.readRecord(text) : quarantined(refusal);
      const outcome = read.kind === 'read' ? this.processRecord(record, pass, false) : read;
      if (outcome.kind === 'quarantined' && !pass.checksElements && SYNTAX_FAILURES.has(outcome.failure.code)) {
        pass.hasUnsureSplit = true;
        pass.isComplete = false;
        return;
      }
      this.settle(record, outcome, pass, text, index);
      const failed =
        pass.outputBytes > maxOutputBytes ? splitTooLarge(elements.count, maxOutputBytes) : pass.stoppedAt?.failure;
      if (failed === undefined) continue;
      // The sink has the rows of the elements before this one, so the pass is made again without them.
      pass.failValue(record, failed);
      return;
    }
  }

  private processRecord<R extends SourceRecord>(record: R, pass: Pass<R>, isTombstone: boolean): Outcome {
    try {
      return this.checkAndRedact(record, pass, isTombstone);
    } catch (error) {
      // The stack, a string or a BigInt grew too large. The record would do the same to every member that took it over.
      if (!(error instanceof RangeError)) throw error;
      const advice = 'lower limits.depth or limits.recordBytes to refuse it sooner';
      return this.ofLastType(failure('too_complex', `${error.message}; ${advice}`));
    }
  }

  private checkAndRedact<R extends SourceRecord>(record: R, pass: Pass<R>, isTombstone: boolean): Outcome {
    const { text, occurrences } = this.context;
    occurrences.nextRecord();
    this.router.lastType = undefined;
    if (isTombstone) return this.processText(record, pass, 'tombstone', undefined);
    const { payloadList, redaction } = this;
    const unreadable = payloadList?.apply(text, record);
    if (unreadable !== undefined) return unreadable;

    // A type's quick check knows the rules for a payload that came in its usual place.
    const movedFrom = payloadList?.movedFrom;
    const type = redaction !== undefined && movedFrom !== undefined ? undefined : this.router.findKnown(record);
    const toHash =
      type !== undefined && type.eventType.version > 0 ? type.quickCheck.check(text, record.bytes) : UNSURE;
    if (toHash === 0) return this.processText(record, pass, 'fits', type);
    if (redaction === undefined) return this.processText(record, pass, 'unchecked', type);

    const strings = toHash === UNSURE ? undefined : type?.quickCheck.stringsToHash(toHash);
    const refused = strings === undefined ? redaction.apply(text, movedFrom) : redaction.hashStrings(text, strings);
    if (refused !== undefined) return refused;
    // The type itself may have been hashed.
    const stillFits = strings !== undefined && this.router.findKnown(record) === type;
    return this.processText(record, pass, stillFits ? 'fits' : 'unchecked', stillFits ? type : undefined);
  }

  /** @param type where the text, as it stands, has been routed already */
  private processText<R extends SourceRecord>(
    record: R,
    pass: Pass<R>,
    state: TextState,
    type: CompiledType | undefined,
  ): Outcome {
    let outcome = this.routeFitEmit(record, pass, state, type);
    for (let rewrites = 0; outcome.kind === 'rewritten'; rewrites++) {
      if (rewrites === MAX_REWRITES) {
        return this.ofLastType(failure('too_complex', `the record is not plain JSON after ${MAX_REWRITES} rewrites`));
      }
      outcome = this.routeFitEmit(record, pass, state, undefined);
    }
    return outcome.kind === 'quarantined' ? this.ofLastType(outcome.failure) : outcome;
  }

  private ofLastType(cause: Failure): Outcome {
    return quarantined({ ...cause, type: this.router.lastType });
  }

  private routeFitEmit<R extends SourceRecord>(
    record: R,
    pass: Pass<R>,
    state: TextState,
    type: CompiledType | undefined,
  ): Outcome | Rewritten {
    const routed = type ?? this.router.route(record, pass);
    if (routed.kind !== 'routed') return routed;
    if (state === 'tombstone') return this.emitter.forward(routed, record, pass);
    const fit = state === 'fits' ? this.fitStage.takeAsItIs(routed) : this.fitStage.fit(routed, record, pass);
    if (fit.kind !== 'fitted') return fit;
    return this.emitter.emit(routed, this.fitStage.fitted, record, pass);
  }

  /** Counts a record, and quarantines it if it failed. `element` and `index` are given for one of a split value. */
  private settle<R extends SourceRecord>(
    record: R,
    outcome: Outcome,
    pass: Pass<R>,
    element?: Slice,
    index?: number,
  ): void {
    if (outcome.kind === 'dropped') pass.tally.drop(outcome.rule);
    if (outcome.kind === 'quarantined')
      this.reject(record, this.withIndex(outcome.failure, record, index), pass, element);
    if (pass.stoppedAt === undefined) pass.tally.read++;
  }

  /** An element keeps its index through replay. If that splits it further, its own elements get indexes that no other has. */
  private withIndex(cause: Failure, record: SourceRecord, element: number | undefined): Failure {
    const { index: own } = record.origin();
    const isSplitAgain = own !== undefined && element !== undefined && record.onlyElement === undefined;
    const index = isSplitAgain ? (own + 1) * this.context.plan.limits.rowsPerRecord + element : (element ?? own);
    return index === undefined ? cause : { ...cause, index };
  }

  private reject<R extends SourceRecord>(record: R, cause: Failure, pass: Pass<R>, element?: Slice): void {
    const failed = this.redaction === undefined ? cause : failureWithoutValues(cause, this.redaction.rules);
    const { mode } = this.context.plan.envelope;
    const { onlyTypes } = this.context.plan;
    // It may be of any type, and in quarantine it would reach that type's topic a second time.
    const isNotForBackfill = onlyTypes !== undefined && failed.stage !== 'produce' && !onlyTypes.has(failed.type ?? '');
    if (isNotForBackfill) {
      pass.tally.drop('malformed');
    } else if (mode === 'PERMISSIVE' || !isMalformed(failed)) {
      pass.tally.quarantine(failed.code);
      if (!pass.isComplete) return;
      if (element === undefined) pass.sink.quarantine(record, failed);
      else this.quarantineElement(record, failed, pass, element);
    } else if (mode === 'DROPMALFORMED') {
      pass.tally.drop('malformed');
    } else {
      pass.stoppedAt = { offset: record.offset, failure: failed };
    }
  }

  private quarantineElement<R extends SourceRecord>(record: R, cause: Failure, pass: Pass<R>, element: Slice): void {
    const { bytes, start, end } = element;
    const note = this.reader.elementNote;
    pass.sink.quarantine(record, cause, { bytes, start, end, note });
    pass.outputBytes += end - start + (note?.length ?? 0) + (record.carriedBytes ?? 0);
  }
}

function splitTooLarge(count: number, maxBytes: number): Failure {
  const advice = 'each repeats what lies beside the array, so drop that in the steps, or raise limits.recordBytes';
  return failure('too_many_rows', `the value's ${count} records take over ${maxBytes} bytes; ${advice}`, {
    stage: 'decode',
  });
}

function elementGone(): Failure {
  return failure('too_large', 'only a stub of one element was kept, and envelope.split no longer gives that element');
}
