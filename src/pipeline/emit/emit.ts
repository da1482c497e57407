import type { Limits } from '../../topology/plan.ts';
import type { CompiledType } from '../compiled-type.ts';
import { type Failure, failure } from '../failures.ts';
import type { Fitted } from '../fit/rescue.ts';
import { rescuedMember } from '../fit/rescue.ts';
import { Walker } from '../fit/walk.ts';
import { dropped, LEARN_FIRST, type Outcome, quarantined, WRITTEN } from '../outcomes.ts';
import type { Pass } from '../pass.ts';
import { Editor, Scratch, type Slice } from '../read/splice.ts';
import { NO_VALUE, type SourceRecord } from '../records.ts';
import type { Publication } from '../services.ts';
import { addRemovedRows } from '../tally.ts';
import { type Outlet, outletOf } from './outlets.ts';
import type { Shaped } from './steps.ts';
import type { TopicSchemas } from './topic-schemas.ts';

/** All rows of a record are held until the last is known to be good. */
const MIN_OUTPUT_BYTES = 64 * 1024 * 1024;
const NO_BYTES = Buffer.alloc(0);
/** Steps can wrap a value in further structs and arrays. */
const DEPTH_ADDED_BY_STEPS = 200;

/** Takes a fitted record through its steps and its format, and hands the sink all of its rows or none. */
export class Emitter {
  readonly maxOutputBytes: number;
  private readonly topics: TopicSchemas;
  private readonly walker: Walker;
  private readonly rowText = new Scratch();
  private readonly conformEditor = new Editor();
  private readonly rescueEditor = new Editor();
  private readonly finishedRows = new Scratch();
  private hasRescued = false;

  constructor(limits: Limits, topics: TopicSchemas) {
    this.topics = topics;
    this.maxOutputBytes = Math.max(MIN_OUTPUT_BYTES, limits.recordBytes);
    this.walker = new Walker(limits.depth + DEPTH_ADDED_BY_STEPS);
  }

  emit<R extends SourceRecord>(type: CompiledType, fitted: Fitted, record: R, pass: Pass<R>): Outcome {
    const outlet = outletOf(type, this.topics, pass);
    if (outlet.kind !== 'open') return outlet;
    if (!pass.isComplete) return LEARN_FIRST;
    this.topics.keys?.note(outlet.output, record);
    const { sink, tally } = pass;
    const shaped = outlet.shaper?.shape(fitted);
    if (shaped !== undefined && 'code' in shaped) return quarantined(shaped);
    this.hasRescued = false;
    const writeRow = shaped?.writeRow;
    if (shaped === undefined || writeRow === undefined) {
      const text = this.finish(outlet, fitted, record);
      if ('code' in text) return quarantined(text);
      sink.write(outlet.output, record, text.bytes, text.start, text.end, shaped?.keys?.[0]);
      pass.outputBytes += text.end - text.start + (record.carriedBytes ?? 0);
    } else {
      const failed = this.emitRows(outlet, shaped, writeRow, fitted, record, pass);
      if (failed !== undefined) return quarantined(failed);
    }

    const counts = tally.of(outlet.output.type);
    const rows = shaped === undefined ? 1 : shaped.rows.length;
    if (shaped !== undefined) addRemovedRows(counts, shaped.removedByStep);
    if (rows > 0) counts.written++;
    if (this.hasRescued) counts.rescued++;
    counts.rows += rows;
    counts.droppedFields += fitted.droppedFields;
    return rows > 0 ? WRITTEN : dropped('steps');
  }

  /** A tombstone has no fields, so it takes no steps, and keeps its own key. */
  forward<R extends SourceRecord>(type: CompiledType, record: R, pass: Pass<R>): Outcome {
    if (type.eventType.version === 0) return pass.learned(type, record);
    if (type.origin !== undefined) return LEARN_FIRST;
    const outlet = outletOf(type, this.topics, pass);
    if (outlet.kind !== 'open') return outlet;
    if (!pass.isComplete) return LEARN_FIRST;
    this.topics.keys?.note(outlet.output, record);
    pass.sink.write(outlet.output, record, NO_BYTES, NO_VALUE, NO_VALUE);
    const counts = pass.tally.of(type.eventType.name);
    counts.written++;
    counts.rows++;
    return WRITTEN;
  }

  private emitRows<R extends SourceRecord>(
    outlet: Outlet,
    { rows, keys }: Shaped,
    writeRow: NonNullable<Shaped['writeRow']>,
    { rescued }: Fitted,
    record: R,
    pass: Pass<R>,
  ): Failure | undefined {
    const { finishedRows, rowText } = this;
    const needsFinishing = outlet.conformer !== undefined || outlet.publication !== undefined || rescued.length > 0;
    const ends: number[] = [];
    let bytesBesideValues = 0;
    finishedRows.clear();
    for (const row of rows) {
      if (needsFinishing) {
        rowText.clear();
        writeRow(row, rowText);
        const text = this.finish(outlet, { text: rowText, rescued, droppedFields: 0 }, record);
        if ('code' in text) return text;
        finishedRows.copy(text.bytes, text.start, text.end);
      } else {
        writeRow(row, finishedRows);
      }
      bytesBesideValues += (record.carriedBytes ?? 0) + (keys?.[ends.length]?.length ?? 0);
      ends.push(finishedRows.end);
      if (finishedRows.end + bytesBesideValues > this.maxOutputBytes) {
        const message = `the record's ${rows.length} rows take over ${this.maxOutputBytes} bytes, keys and headers included; select fewer columns, or lower limits.rowsPerRecord`;
        return failure('too_many_rows', message);
      }
    }
    pass.outputBytes += finishedRows.end + bytesBesideValues;
    for (let index = 0; index < ends.length; index++) {
      const start = index === 0 ? 0 : ends[index - 1];
      pass.sink.write(outlet.output, record, finishedRows.bytes, start, ends[index], keys?.[index]);
    }
    return undefined;
  }

  private finish({ conformer, publication }: Outlet, row: Fitted, record: SourceRecord): Slice | Failure {
    const fits = conformer === undefined || conformer.takesAsItIs(row, record.bytes, this.walker.maxDepth);
    const failed = fits ? undefined : conformer.conform(row, this.walker, this.conformEditor);
    if (failed !== undefined) return failed;
    let { text } = row;
    if (row.rescued.length > 0) {
      this.hasRescued = true;
      this.rescueEditor.begin(text);
      this.rescueEditor.appendMembers(text.end - 1, rescuedMember(row.rescued));
      text = this.rescueEditor.finish();
    }
    return publication === undefined ? text : this.encode(publication, text);
  }

  private encode(publication: Publication, { bytes, start, end }: Slice): Slice | Failure {
    try {
      return publication.encode(bytes, start, end);
    } catch (error) {
      return failure('encode_failed', error instanceof Error ? error.message : String(error));
    }
  }
}
