import { type Failure, type FailureCode, failure, shorten } from '../pipeline/failures.ts';
import { type Element, NO_VALUE, type Output, type RecordSink } from '../pipeline/records.ts';
import {
  type HeaderTest,
  hasHeader,
  headersWithout,
  isErrorHeader,
  isLeftOutOfElements,
  leftOutOfOutputs,
} from './carried-headers.ts';
import type { Destination, Destinations } from './destinations.ts';
import { formatOrigin, outputHeaders, quarantineHeaders, readQuarantineNote } from './headers.ts';
import { RecordParts } from './records/batch-writer.ts';
import { type EncodedHeaders, NO_HEADERS } from './records/headers.ts';
import { ABSENT } from './records/layout.ts';
import { partitionForKey } from './records/murmur2.ts';
import { Outbox, type PartitionQueue } from './records/outbox.ts';
import type { KafkaRecord } from './records/record.ts';
import type { KafkaBatch } from './records/source-batch.ts';
import { SourceHeader } from './source-header.ts';

/** Steps can make a great many rows of few records. Past this, the rest of the batch waits for the next transaction. */
const MAX_OUTPUT_BYTES = 12 * 1024 * 1024;
const NO_TIMESTAMP = -1;
const MAX_HEADERS_SEARCHED = 100_000;
const STUB_TEXT_LENGTH = 100;

/** How records that the quarantine topic would refuse are to be written, by offset. */
export interface QuarantineForms {
  readonly stubs: ReadonlySet<number>;
  readonly restamped: ReadonlySet<number>;
  /** The elements of split values whose rows a topic refuses, by offset and then by index. */
  readonly elements: ReadonlyMap<number, ReadonlyMap<number, Failure>>;
}

/** Where the rows of one version of one event type go. */
interface Target {
  readonly headers: EncodedHeaders;
  readonly sourceHeader: SourceHeader | undefined;
  readonly isLeftOut: HeaderTest;
  readonly queues: PartitionQueue[];
  destination: Destination | undefined;
}

/** A record that a topic will not take, or one element of it. */
export interface Refusal {
  readonly offset: number;
  readonly index: number | undefined;
  readonly cause: Failure;
}

interface HeldRow {
  readonly output: Output;
  readonly source: KafkaRecord;
  readonly index: number | undefined;
  readonly value: Buffer | null;
  readonly key: Buffer | null | undefined;
}

const headersByOutput = new WeakMap<Output, Pick<Target, 'headers' | 'isLeftOut'>>();

/** Encodes one pass over a batch into an outbox. */
export class KafkaSink implements RecordSink<KafkaRecord> {
  readonly outbox: Outbox;
  /** Records with a row that its topic will not take. If there are any, the pass has to be made again. */
  readonly refusals: Refusal[] = [];
  /** Those that stand in quarantine as themselves. A value that was split is done with, even if its elements are not. */
  readonly quarantinedOffsets: number[] = [];
  readonly quarantinedElements: (readonly [offset: number, index: number | undefined])[] = [];
  /** The topics written to, as they were known during this pass. */
  readonly destinations = new Map<string, Destination | undefined>();
  private readonly known: Destinations;
  private readonly quarantined: Destination;
  private readonly forms: QuarantineForms;
  private readonly batch: KafkaBatch;
  private readonly targets = new Map<Output, Target>();
  /** Rows for topics that have yet to be looked up or created. */
  private readonly held: HeldRow[] = [];
  private readonly parts = new RecordParts();
  private readonly nowMs = Date.now();
  private readonly time = new Date(this.nowMs).toISOString();
  private bytes = 0;
  /** The element whose rows are being written, if the record at hand is that of `offset`. */
  private readonly element = { offset: -1, index: 0 };
  /** By `topic/offset`, the element with the largest row, where that may be too large. */
  private readonly largest = new Map<string, { index: number; bytes: number }>();

  constructor(
    known: Destinations,
    quarantine: Destination,
    forms: QuarantineForms,
    batch: KafkaBatch,
    outbox = new Outbox(),
  ) {
    this.outbox = outbox;
    this.known = known;
    this.quarantined = quarantine;
    this.forms = forms;
    this.batch = batch;
    this.destinations.set(quarantine.topic, quarantine);
  }

  beginElement({ offset }: KafkaRecord, index: number): Failure | undefined {
    this.element.offset = offset;
    this.element.index = index;
    return this.forms.elements.size === 0 ? undefined : this.forms.elements.get(offset)?.get(index);
  }

  /** Undefined where the record was not split. */
  largestElement(topic: string, offset: number): number | undefined {
    return this.largest.get(`${topic}/${offset}`)?.index;
  }

  write(output: Output, source: KafkaRecord, bytes: Buffer, start: number, end: number, key?: Buffer | null): void {
    const target = this.targets.get(output) ?? this.addTarget(output);
    const { parts } = this;
    const index = source.offset === this.element.offset ? this.element.index : undefined;
    if (target.destination === undefined) {
      const value = start === NO_VALUE ? null : Buffer.from(bytes.subarray(start, end));
      this.held.push({ output, source: source.clone(), index, value, key: key && Buffer.from(key) });
    } else {
      parts.setValue(bytes, start, end);
      this.append(output, target, target.destination, source, index, key);
    }
    this.count(source, end - start + target.headers.bytes.length);
  }

  quarantine(source: KafkaRecord, cause: Failure, element?: Element): void {
    const { parts, quarantined: destination } = this;
    const mayHaveNote = source.headerCount <= MAX_HEADERS_SEARCHED && hasHeader(source, isErrorHeader);
    const earlier = mayHaveNote ? readQuarantineNote(source.headers()) : undefined;
    const origin = earlier?.origin ?? { topic: source.topic, partition: source.partition, offset: source.offset };
    // Only one element of this value waits. Kept whole, it would have all of them replayed.
    const isRestored = source.onlyElement !== undefined;
    const stub = this.forms.stubs.has(source.offset) || (isRestored && element === undefined);
    const restamp =
      this.known.restampsQuarantine ||
      this.forms.restamped.has(source.offset) ||
      !this.acceptsTimestamp(destination, source.timestampMs);

    this.carryOver(source, element === undefined ? isErrorHeader : isLeftOutOfElements);
    if (element === undefined) parts.setValue(source.bytes, source.valueStart, source.valueEnd);
    else parts.setValue(element.bytes, element.start, element.end);
    if (stub) {
      parts.setKey(null);
      parts.setValue(source.bytes, ABSENT, ABSENT);
      parts.setHeaders(NO_HEADERS);
    }
    if (restamp) parts.timestampMs = this.nowMs;
    if (destination.needsKey && parts.keyStart === ABSENT) {
      parts.setKey(Buffer.from(formatOrigin({ ...origin, index: cause.index ?? origin.index })));
    }
    const elementNote = element === undefined ? source.elementNote : element.note;
    parts.added = quarantineHeaders({
      failure: stub ? shortened(cause) : cause,
      origin,
      time: this.time,
      attempts: (earlier?.attempts ?? 0) + 1,
      stub,
      timestampMs: restamp ? source.timestampMs : undefined,
      elementNote: stub ? undefined : elementNote,
    });
    if (element === undefined || isRestored) this.quarantinedOffsets.push(source.offset);
    else this.quarantinedElements.push([source.offset, cause.index]);
    const partition = source.partition % destination.partitions;
    this.outbox.queue(destination.topic, partition, destination.maxBatchBytes).append(parts, source.offset);
    this.count(source, parts.valueEnd - parts.valueStart + parts.added.bytes.length);
  }

  /** Writes the rows that were held back, once their topics are there. */
  async finish(): Promise<void> {
    if (this.held.length === 0) return;
    const waiting = [...this.targets].filter(([, target]) => target.destination === undefined);
    const resolved = await this.known.resolve(waiting.map(([output]) => output));
    for (const [topic, destination] of resolved) this.destinations.set(topic, destination);
    for (const { output, source, index, value, key } of this.held.splice(0)) {
      if (value === null) this.parts.setValue(source.bytes, ABSENT, ABSENT);
      else this.parts.setValue(value, 0, value.length);
      this.append(
        output,
        this.targets.get(output) as Target,
        resolved.get(output.topic) as Destination,
        source,
        index,
        key,
      );
    }
  }

  private addTarget(output: Output): Target {
    const { headers, isLeftOut } = headersOf(output);
    if (!this.destinations.has(output.topic)) this.destinations.set(output.topic, this.known.get(output.topic));
    const sourceHeader = this.known.isLaterTopic(output) ? new SourceHeader(headers) : undefined;
    const target = { headers, sourceHeader, isLeftOut, queues: [], destination: this.destinations.get(output.topic) };
    this.targets.set(output, target);
    return target;
  }

  /** The row's value is in `parts` already. */
  private append(
    output: Output,
    target: Target,
    to: Destination,
    source: KafkaRecord,
    index: number | undefined,
    key?: Buffer | null,
  ): void {
    const { parts } = this;
    this.carryOver(source, target.isLeftOut);
    if (key !== undefined) parts.setKey(key);
    parts.added = target.sourceHeader?.with(source.origin(), index) ?? target.headers;

    if (to.refusal !== undefined) {
      this.refuse(source, index, output, 'topic_refused', to.refusal);
    } else if (to.needsKey && parts.keyStart === ABSENT) {
      this.refuse(source, index, output, 'output_null_key', `${to.topic} is compacted, and the record has no key`);
    } else if (!this.acceptsTimestamp(to, source.timestampMs)) {
      const setting = `message.timestamp.${source.timestampMs < this.nowMs ? 'before' : 'after'}.max.ms`;
      this.refuse(
        source,
        index,
        output,
        'output_timestamp',
        `the timestamp ${source.timestampMs} is past ${setting} of ${to.topic}`,
      );
    } else {
      const partition = key ? partitionForKey(key, to.partitions) : source.partition % to.partitions;
      target.queues[partition] ??= this.outbox.queue(to.topic, partition, to.maxBatchBytes);
      target.queues[partition].append(parts, source.offset);
      if (index !== undefined) this.noteSize(to, source, index);
    }
  }

  private noteSize(to: Destination, source: KafkaRecord, index: number): void {
    const { valueStart, valueEnd, keyStart, keyEnd } = this.parts;
    const bytes = valueEnd - valueStart + (keyEnd - keyStart);
    if (bytes < to.maxRecordBytes / 2) return;
    const place = `${to.topic}/${source.offset}`;
    if (bytes > (this.largest.get(place)?.bytes ?? 0)) this.largest.set(place, { index, bytes });
  }

  private refuse(
    { offset }: KafkaRecord,
    index: number | undefined,
    { type }: Output,
    code: FailureCode,
    message: string,
  ): void {
    this.refusals.push({ offset, index, cause: failure(code, message, { type }) });
  }

  private acceptsTimestamp(destination: Destination, timestampMs: number): boolean {
    const ageMs = this.nowMs - timestampMs;
    return (ageMs <= destination.maxAgeMs && -ageMs <= destination.maxAheadMs) || timestampMs === NO_TIMESTAMP;
  }

  private carryOver(source: KafkaRecord, isLeftOut: HeaderTest): void {
    const { parts } = this;
    parts.timestampMs = source.timestampMs;
    parts.key = source.bytes;
    parts.keyStart = source.keyStart;
    parts.keyEnd = source.keyEnd;
    parts.headers = source.bytes;
    parts.headersStart = source.headersStart;
    parts.headersEnd = source.headersEnd;
    parts.headerCount = source.headerCount;
    const kept = source.headerCount > 0 ? headersWithout(source, isLeftOut) : undefined;
    if (kept !== undefined) parts.setHeaders(kept);
  }

  private count(source: KafkaRecord, addedBytes: number): void {
    this.bytes += addedBytes + source.carriedBytes;
    if (this.bytes > MAX_OUTPUT_BYTES) this.batch.cutAt(source.offset + 1);
  }
}

function headersOf(output: Output): Pick<Target, 'headers' | 'isLeftOut'> {
  const known = headersByOutput.get(output) ?? {
    headers: outputHeaders(output),
    isLeftOut: leftOutOfOutputs(output.route.output),
  };
  headersByOutput.set(output, known);
  return known;
}

function shortened(cause: Failure): Failure {
  const short = (text: string | undefined) => text && shorten(text, STUB_TEXT_LENGTH);
  return {
    ...cause,
    message: shorten(cause.message, STUB_TEXT_LENGTH),
    path: short(cause.path),
    type: short(cause.type),
  };
}
