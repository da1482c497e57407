import { formatType } from '../schema/format.ts';
import { arrayType, BIGINT, MAX_PRECISION, STRING, type StructType, structType } from '../schema/types.ts';
import { LETTER_F, LETTER_T, OPEN_BRACE, OPEN_BRACKET, QUOTE } from './bytes.ts';
import { measureDecimal } from './decimal.ts';
import { type Document, type JsonText, MalformedJsonError, openDocument } from './document.ts';
import { type JsonOptions, type RawOptions, resolveOptions } from './options.ts';
import { localNumberCleaner, MISFIT, scalarReader } from './scalars.ts';
import { timestampParser } from './scalars-time.ts';
import { Sightings } from './sightings.ts';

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
  const seen = document.isBlank ? new Sightings('void') : new Observer(resolved).observe(document);
  const type = seen.toType(resolved.dropFieldIfAllNull);
  if (type !== undefined) return formatType(type);
  if (seen.kind === 'struct') return formatType(structType([]));
  return formatType(seen.element?.kind === 'struct' ? arrayType(structType([])) : STRING);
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
  private readonly observer: Observer;
  private readonly seen = new Sightings('struct');
  private count = 0;

  constructor(options?: RawOptions) {
    this.options = resolveOptions(options);
    this.observer = new Observer(this.options);
  }

  /** False when the text is no record. Under `FAILFAST`, that throws a MalformedJsonError instead. */
  add(text: JsonText | null | undefined): boolean {
    const sampled = (this.count++ * GOLDEN_RATIO) % 1 < this.options.samplingRatio;
    if (!sampled || text === null || text === undefined) return true;
    const document = openDocument(text, this.options);
    if (typeof document === 'string') return this.addMalformed(document);
    if (document.isBlank) return true;
    let record = this.observer.observe(document);
    while (record.kind === 'array' && record.element !== undefined) record = record.element;
    if (record.kind !== 'struct' && record.kind !== 'void') {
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
      this.seen.fields.set(columnNameOfCorruptRecord, new Sightings('string'));
    }
    return false;
  }
}

/** Finds the type of one value, by Spark's rules and options. */
class Observer {
  private readonly options: JsonOptions;
  private readonly readLong;
  private readonly cleanNumber;
  private readonly timestampParsers;

  constructor(options: JsonOptions) {
    this.options = options;
    this.readLong = scalarReader(BIGINT, options);
    this.cleanNumber = localNumberCleaner(options.locale);
    this.timestampParsers = options.inferTimestamp
      ? [timestampParser({ ...options, enableDateTimeParsingFallback: false })]
      : [];
  }

  observe(document: Document): Sightings {
    const first = document.next;
    if (first === OPEN_BRACE) return this.object(document);
    if (first === OPEN_BRACKET) return this.array(document);
    if (document.skipNull()) return new Sightings('void');
    const start = document.skip();
    if (first === QUOTE) return this.string(document, start);
    if (this.options.primitivesAsString) return new Sightings('string');
    return first === LETTER_T || first === LETTER_F ? new Sightings('boolean') : this.number(document, start);
  }

  /** Of two equal keys, the last counts. */
  private object(document: Document): Sightings {
    const object = new Sightings('struct');
    object.fields = new Map();
    for (let more = document.enter(); more; more = document.hasMore(OPEN_BRACE)) {
      object.fields.set(document.key(), this.observe(document));
    }
    return object;
  }

  private array(document: Document): Sightings {
    const array = new Sightings('array');
    array.element = new Sightings('void');
    for (let more = document.enter(); more; more = document.hasMore(OPEN_BRACKET))
      array.element.merge(this.observe(document));
    return array;
  }

  private string(document: Document, start: number): Sightings {
    // Some writers put "" for null, so Spark lets it fix no type.
    if (document.position - start === 2) return new Sightings('void');
    const { prefersDecimal, inferTimestamp } = this.options;
    if (!prefersDecimal && !inferTimestamp) return new Sightings('string');
    const text = document.string(start, document.position);
    const size = prefersDecimal ? measureDecimal(this.cleanNumber(text)) : undefined;
    if (size !== undefined && size.scale >= 0 && size.scale <= size.precision && size.precision <= MAX_PRECISION) {
      return decimal(size.precision, size.scale);
    }
    return new Sightings(this.timestampParsers.some((parse) => parse(text) !== undefined) ? 'timestamp' : 'string');
  }

  private number(document: Document, start: number): Sightings {
    if (this.readLong(document, start, document.position) !== MISFIT) return new Sightings('long');
    const isExact = document.integer || this.options.prefersDecimal;
    const size = isExact ? measureDecimal(document.text(start, document.position)) : undefined;
    return size === undefined ? new Sightings('double') : decimal(size.precision, size.scale);
  }
}

function decimal(precision: number, scale: number): Sightings {
  const sightings = new Sightings('decimal');
  sightings.wholeDigits = Math.max(0, precision - scale);
  sightings.scale = Math.max(0, scale);
  return sightings;
}
