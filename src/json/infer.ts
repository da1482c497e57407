import { formatType } from '../schema/format.ts';
import { ANY_STRUCT, arrayType, type DataType, STRING, type StructType, structType, VOID } from '../schema/types.ts';
import { LETTER_N, OPEN_BRACE, OPEN_BRACKET } from './bytes.ts';
import { type Document, type JsonText, MalformedJsonError, openDocument } from './document.ts';
import { type JsonOptions, type RawOptions, resolveOptions } from './options.ts';
import { isEmpty, type StringRule, shallowType, sparkStringRule } from './shallow-type.ts';
import { Sightings } from './sightings.ts';
import { confirmWriterType, withoutArrays } from './writer-type.ts';

/** Its multiples spread evenly between 0 and 1, and fall in step with no period of the data. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/**
 * Spark's `schema_of_json`: the DDL of one text's type.
 *
 * @throws MalformedJsonError
 * @example
 * schemaOfJson('[{"id":1}]'); // 'ARRAY<STRUCT<id: BIGINT>>'
 */
export function schemaOfJson(text: JsonText, options?: RawOptions): string;
export function schemaOfJson(text: JsonText | null | undefined, options?: RawOptions): string | null;
export function schemaOfJson(text: JsonText | null | undefined, options?: RawOptions): string | null {
  const resolved = resolveOptions(options);
  if (text === null || text === undefined) return null;
  const document = openDocument(text, resolved);
  if (typeof document === 'string') throw new MalformedJsonError(document);
  const seen = document.isBlank ? new Sightings(VOID) : observe(document, resolved, sparkStringRule(resolved));
  const type = seen.toType(resolved.dropFieldIfAllNull);
  if (type !== undefined) return formatType(type);
  if (seen.type.kind === 'struct') return formatType(structType([]));
  return formatType(seen.element?.type.kind === 'struct' ? arrayType(structType([])) : STRING);
}

/**
 * The schema that `spark.read.json` gives a set of records, whatever their order. A record is an object or an array of
 * objects. Under the default `mode`, any other text adds the field `_corrupt_record`.
 */
export function inferSchema(texts: Iterable<JsonText | null | undefined>, options?: RawOptions): StructType {
  if (typeof texts === 'string') throw new TypeError('inferSchema takes a list of texts; schemaOfJson takes one');
  const inference = new SchemaInference(options);
  for (const text of texts) inference.add(text);
  return inference.schema();
}

/** `inferSchema` for records that come one at a time. It keeps none of them. */
export class SchemaInference {
  private readonly options: JsonOptions;
  private readonly stringType: StringRule;
  private readonly seen = new Sightings(ANY_STRUCT);
  private count = 0;

  constructor(options?: RawOptions) {
    this.options = resolveOptions(options);
    this.stringType = sparkStringRule(this.options);
  }

  /** False when the text is no record. Under `FAILFAST`, that throws a MalformedJsonError instead. */
  add(text: JsonText | null | undefined): boolean {
    return this.addWritten(text, undefined);
  }

  /**
   * `add` for a record whose writer declared its type, which then counts for each value that is of it.
   * @internal
   */
  addWritten(text: JsonText | null | undefined, written: DataType | undefined): boolean {
    const sampled = (this.count++ * GOLDEN_RATIO) % 1 < this.options.samplingRatio;
    if (!sampled || text === null || text === undefined) return true;
    const document = openDocument(text, this.options);
    if (typeof document === 'string') return this.addMalformed(document);
    if (document.isBlank) return true;
    // A record is a struct, whatever its writer calls it.
    const recordType = written && withoutArrays(written).kind === 'struct' ? written : undefined;
    let record = observe(document, this.options, this.stringType, recordType);
    while (record.type.kind === 'array' && record.element !== undefined) record = record.element;
    if (record.type.kind !== 'struct' && record.type.kind !== 'void') {
      return this.addMalformed('expected an object or an array of objects');
    }
    this.seen.merge(record);
    return true;
  }

  /** The schema of the records so far. */
  schema(): StructType {
    return (this.seen.toType(this.options.dropFieldIfAllNull) as StructType | undefined) ?? structType([]);
  }

  private addMalformed(problem: string): false {
    const { mode, columnNameOfCorruptRecord } = this.options;
    if (mode === 'FAILFAST') throw new MalformedJsonError(`record ${this.count}: ${problem}`);
    if (mode === 'PERMISSIVE') {
      this.seen.fields ??= new Map();
      this.seen.fields.set(columnNameOfCorruptRecord, new Sightings(STRING));
    }
    return false;
  }
}

/** Reads the value at the cursor, with all that lies inside it. Of two equal keys, the last counts. */
function observe(document: Document, options: JsonOptions, stringType: StringRule, written?: DataType): Sightings {
  const start = document.position;
  const declared = written && confirmWriterType(written, document, start, options);
  if (declared !== undefined && (document.peek(start) === LETTER_N || isEmpty(document, start))) {
    document.skip();
    return Sightings.of(declared);
  }
  const seen = new Sightings(declared ?? shallowType(document, start, options, stringType));
  const { type } = seen;
  if (type.kind === 'struct') {
    const fieldTypes = declared && new Map(type.fields.map((field) => [field.name, field.type]));
    seen.fields = new Map();
    for (let more = document.enter(); more; more = document.hasMore(OPEN_BRACE)) {
      const name = document.key();
      seen.fields.set(name, observe(document, options, stringType, fieldTypes?.get(name)));
    }
  } else if (type.kind === 'array') {
    seen.element = new Sightings(VOID);
    for (let more = document.enter(); more; more = document.hasMore(OPEN_BRACKET)) {
      seen.element.merge(observe(document, options, stringType, declared && type.element));
    }
  } else if (type.kind === 'map') {
    seen.element = new Sightings(VOID);
    for (let more = document.enter(); more; more = document.hasMore(OPEN_BRACE)) {
      document.key();
      seen.element.merge(observe(document, options, stringType, type.value));
    }
  } else {
    document.skip();
  }
  return seen;
}
