import type { Writer } from '../../formats/format.ts';
import { OPEN_BRACE } from '../../json/bytes.ts';
import type { Context } from '../compiled-type.ts';
import { failure } from '../failures.ts';
import {
  type Dropped,
  dropped,
  type LearnFirst,
  type Quarantined,
  quarantined,
  READ,
  SPLIT,
  TOMBSTONE,
} from '../outcomes.ts';
import type { Pass } from '../pass.ts';
import { NO_VALUE, type SourceRecord } from '../records.ts';
import type { SchemaRegistry } from '../services.ts';
import { formatElementNote, parseElementNote } from './element-note.ts';
import { FrameReader } from './frames.ts';
import type { Slice } from './splice.ts';
import type { Split, SplitSpace } from './split.ts';
import type { Unwrapping } from './unwrap.ts';
import { canUnzip, loadUnzip, type Packing, packingOf, unzip } from './unzip.ts';

type ReadOutcome = typeof READ | typeof SPLIT | typeof TOMBSTONE | Dropped | Quarantined | LearnFirst;

const NO_FIELDS = Buffer.from('{}');

/** The first stage: from a record's value to JSON text. It unzips, unframes, unwraps, decodes and splits. */
export class ValueReader {
  readonly frames: FrameReader;
  private readonly context: Context;
  /** Undefined where the topology has none of its keys. */
  private unwrapping: Unwrapping | undefined = undefined;
  private writer: Writer | undefined = undefined;

  constructor(context: Context, registry?: SchemaRegistry) {
    this.context = context;
    this.frames = new FrameReader(registry);
  }

  /** Loads the stages that the topology uses. It comes before the first `read`. */
  async loadStages(splitSpace: SplitSpace | undefined): Promise<void> {
    const { plan } = this.context;
    const { decode, split } = plan.envelope;
    if (plan.source.format === 'json' && decode.length === 0 && split === undefined) return;
    const { readSettings, Unwrapping } = await import('./unwrap.ts');
    if (decode.length > 0) await loadUnzip();
    this.unwrapping = new Unwrapping(readSettings(plan), splitSpace);
  }

  /** The elements of the value that was last `split`. */
  get elements(): Split {
    return this.unwrapping?.split as Split;
  }

  /** What goes into the quarantine with each of them. */
  get elementNote(): string | undefined {
    return formatElementNote({ steps: this.unwrapping?.stepsDone ?? [], writer: this.writer });
  }

  /** Once the record is `read`, `context.text` holds it. For a `tombstone`, that is an object with no fields. */
  read<R extends SourceRecord>(record: R, pass: Pass<R>): ReadOutcome {
    const { bytes, valueStart, valueEnd } = record;
    if (valueStart === NO_VALUE) return this.tombstone();
    if (record.elementNote !== undefined) {
      const { writer, steps } = parseElementNote(record.elementNote);
      return this.load(pass, bytes, valueStart, valueEnd, writer, steps);
    }
    const frame = this.frames.read(record, bytes, valueStart, valueEnd, pass);
    if (frame !== undefined)
      return 'json' in frame ? this.load(pass, frame.json, 0, frame.json.length, frame.writer) : frame;
    const packing = bytes[valueStart] === OPEN_BRACE ? undefined : packingOf(bytes, valueStart, valueEnd);
    return packing === undefined ? this.load(pass, bytes, valueStart, valueEnd) : this.unzip(packing, record, pass);
  }

  /** Takes the record of one of `elements`, or the value that was not split. */
  readRecord(record: Slice): typeof READ | Quarantined {
    const unwrapping = this.unwrapping as Unwrapping;
    const finished = unwrapping.finish(record);
    if ('code' in finished) return quarantined(finished);
    const { text } = this.context;
    text.load(finished.bytes, finished.start, finished.end, this.writer);
    text.isLenient = unwrapping.isLenient;
    return READ;
  }

  private unzip<R extends SourceRecord>(packing: Packing, record: R, pass: Pass<R>): ReadOutcome {
    if (!canUnzip(packing)) return pass.need(pass.packings, packing);
    const packed = record.bytes.subarray(record.valueStart, record.valueEnd);
    const bytes = unzip(packing, packed, this.context.plan.limits.recordBytes);
    if ('code' in bytes) return quarantined(bytes);
    const frame = this.frames.read(record, bytes, 0, bytes.length, pass);
    if (frame === undefined) return this.load(pass, bytes, 0, bytes.length);
    return 'json' in frame ? this.load(pass, frame.json, 0, frame.json.length, frame.writer) : frame;
  }

  private load(
    pass: Pass<SourceRecord>,
    bytes: Buffer,
    start: number,
    end: number,
    writer?: Writer,
    stepsDone?: readonly string[],
  ): ReadOutcome {
    const { recordBytes } = this.context.plan.limits;
    if (end - start > recordBytes) {
      const message = `the value has ${end - start} bytes, more than limits.recordBytes (${recordBytes})`;
      return quarantined(failure('too_large', message));
    }
    this.context.text.load(bytes, start, end, writer);
    return this.unwrapping === undefined ? READ : this.unwrap(this.unwrapping, pass, stepsDone);
  }

  private unwrap(unwrapping: Unwrapping, pass: Pass<SourceRecord>, stepsDone?: readonly string[]): ReadOutcome {
    const { text } = this.context;
    const opened = unwrapping.open(
      { bytes: text.bytes, start: text.start, end: text.end },
      pass.checksElements,
      stepsDone,
    );
    if (typeof opened !== 'string') return quarantined(opened);
    if (opened === 'malformed') return READ;
    if (opened === 'tombstone') return this.tombstone();
    this.writer = unwrapping.writer ?? text.writer;
    return opened === 'split' ? SPLIT : this.readRecord(unwrapping.text);
  }

  private tombstone(): ReadOutcome {
    const { plan, text } = this.context;
    if (plan.source.tombstones === 'skip') return dropped('tombstone');
    if (plan.source.tombstones === 'quarantine') return quarantined(failure('tombstone', 'the value is null'));
    text.load(NO_FIELDS, 0, NO_FIELDS.length);
    return TOMBSTONE;
  }
}
