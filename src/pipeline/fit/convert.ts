import type { SchemaNode } from '../../drift/node.ts';
import { DOT, isDigit, MINUS, OPEN_BRACE, OPEN_BRACKET, QUOTE } from '../../json/bytes.ts';
import { isCanonicalTimestamp } from '../../json/datetime-bytes.ts';
import { sameNumber } from '../../json/decimal.ts';
import { encodedDecimalText } from '../../json/encoded-decimal.ts';
import { type Epoch, readEpoch } from '../../json/epoch.ts';
import type { JsonOptions } from '../../json/options.ts';
import { localNumberCleaner, MISFIT, scalarReader, scalarWriter } from '../../json/scalars.ts';
import { Scanner } from '../../json/scanner.ts';
import { FULL_DATE, familyOf, isEmpty } from '../../json/shallow-type.ts';
import { type DataType, type DecimalType, isNumeric } from '../../schema/types.ts';
import type { OutputPlan } from '../../topology/plan.ts';
import * as layout from '../../wasm/layout.ts';
import type { NodeKind } from '../../wasm/nodes.ts';
import { groupsThousands, patternCutsDigits } from './exactness.ts';
import { losslessToken } from './lossless.ts';

/** The source's bytes are right as they stand. */
export const AS_IT_IS = Symbol('as it is');

/** Undefined where the value does not fit at all. */
export type Fit = typeof AS_IT_IS | { readonly text: string; readonly exact: boolean } | undefined;

export interface FitterSettings {
  optionsAt(node: SchemaNode): JsonOptions;
  /** Whether any of those options has a `timestampFormat`, which even ISO-8601 text must then match. */
  readonly hasTimestampFormat: boolean;
  /** Whether any has a pattern for dates or times at all. */
  readonly hasTimePattern?: boolean;
  readonly nulls: OutputPlan['nulls'];
  /**
   * Where the values go next. `json` copies them. `values` builds them, so a DOUBLE keeps only a double's digits.
   * `typed` encodes them, and besides has no room for `[]` in a field with no type, nor for half a surrogate pair.
   */
  readonly target: 'json' | 'values' | 'typed';
  /** Set for JSON Schema, whose `number` keeps every digit but does not admit "NaN". */
  readonly jsonNumbers?: boolean;
  /** Set for Protobuf, where a null in an array or a map is a value that does not fit. */
  readonly rescuesNullElements?: boolean;
  /** Whether a STRING takes any value, as its source text. */
  readonly stringifies: boolean;
  /** `conflicts: convert`. */
  readonly convertsConflicts?: boolean;
}

type Convert = (scanner: Scanner, start: number, end: number) => string | undefined;

/** A double holds every decimal number of up to 15 digits. */
const EXACT_DOUBLE_LENGTH = 15;
/** Any integer that is no longer is in its type's range. */
const SAFE_LENGTH = { long: 18, integer: 9 };
const LONE_SURROGATE = /\p{Surrogate}/u;
const NUMBER = /^-?\d+(\.\d+)?([eE][+-]?\d+)?$/;
const NOT_FINITE = /^"(NaN|[+-]?INF|[+-]?Infinity)"$/;
const BELOW_A_MICROSECOND = /:\d\d[.,]\d{6}\d{0,99}[1-9]/;
const TIME_OF_DAY = /\d:\d\d|^"\s*\d+-\d+-\d+[T ]\s*[^\s"]/;

/** Decides how one value that is not null fits a type that has no children. */
export class Fitter {
  readonly omitsNulls: boolean;
  readonly rescuesNullElements: boolean;
  /** Either of the two above. */
  readonly notesNulls: boolean;
  readonly fillsNulls: boolean;
  readonly convertsConflicts: boolean;
  readonly refusesSurrogates: boolean;
  private readonly settings: FitterSettings;
  private readonly copiesDoubles: boolean;
  private readonly copiesTimestamps: boolean;
  private readonly converters = new WeakMap<SchemaNode['definition'], Convert>();

  constructor(settings: FitterSettings) {
    this.settings = settings;
    this.omitsNulls = settings.nulls === 'omit';
    this.rescuesNullElements = settings.rescuesNullElements === true;
    this.notesNulls = this.omitsNulls || this.rescuesNullElements;
    this.fillsNulls = settings.nulls === 'fill';
    this.convertsConflicts = settings.convertsConflicts === true;
    this.refusesSurrogates = settings.target === 'typed';
    this.copiesDoubles = settings.target === 'json' || settings.jsonNumbers === true;
    this.copiesTimestamps = !settings.hasTimestampFormat;
  }

  /** The common cases, judged from the bytes of the token that the scanner has just read. False means only "unsure". */
  plainlyFits(node: SchemaNode, scanner: Scanner, start: number, end: number): boolean {
    const { bytes } = scanner;
    const byte = bytes[start];
    if (byte === QUOTE) {
      if (node.kind === 'timestamp') return this.copiesTimestamps && isCanonicalTimestamp(bytes, start, end);
      return node.kind === 'string' && !this.refusesSurrogates;
    }
    if (byte !== MINUS && !isDigit(byte)) return false;
    const length = end - start;
    switch (node.kind) {
      case 'long':
        return scanner.integer && length <= SAFE_LENGTH.long;
      case 'integer':
        return scanner.integer && length <= SAFE_LENGTH.integer;
      case 'double':
        return this.copiesDoubles || (length <= EXACT_DOUBLE_LENGTH && scaleOf(bytes, start, end) >= 0);
      case 'decimal':
        return isAtScale(node.definition.type as DecimalType, bytes, start, end);
      default:
        return false;
    }
  }

  /** The same cases, for the quick check. It leaves maps to the walker, which finds their repeated keys. */
  plainKind({ kind, definition: { type } }: SchemaNode): NodeKind {
    switch (kind) {
      case 'struct':
        return { kind: layout.STRUCT };
      case 'array':
        return { kind: layout.ARRAY };
      case 'string':
        return { kind: layout.STRING };
      case 'boolean':
        return { kind: layout.BOOLEAN };
      case 'long':
      case 'integer':
        return { kind: layout.INTEGER, maxLength: SAFE_LENGTH[kind] };
      case 'double':
        return { kind: this.copiesDoubles ? layout.NUMBER : layout.SHORT_NUMBER, maxLength: EXACT_DOUBLE_LENGTH };
      case 'decimal':
        return { kind: layout.DECIMAL, maxLength: (type as DecimalType).precision, scale: (type as DecimalType).scale };
      case 'timestamp':
        return { kind: this.copiesTimestamps ? layout.TIMESTAMP : layout.NOTHING };
      case 'void':
        return { kind: this.settings.target === 'typed' ? layout.NOTHING : layout.EMPTY };
      default:
        return { kind: layout.NOTHING };
    }
  }

  convert(node: SchemaNode, scanner: Scanner, start: number, end: number): Fit {
    if (node.kind === 'decimal' && node.declared && this.settings.optionsAt(node).decimalFormat === 'base64') {
      const number = encodedDecimalText(scanner, start, end, (node.definition.type as DecimalType).scale);
      if (number !== undefined) return this.fitToken(node, number);
    }
    const fit = this.fitValue(node, scanner, start, end);
    if (fit !== undefined || !this.convertsConflicts) return fit;
    const token = losslessToken(node.definition.type, scanner, start, end);
    const converted = token === undefined ? undefined : this.fitToken(node, token);
    return converted?.exact ? converted : undefined;
  }

  /** The count since 1970 that a value is, where it is read as one. */
  epochAt(node: SchemaNode, scanner: Scanner, start: number, end: number): Epoch | undefined {
    if (node.kind !== 'timestamp' && node.kind !== 'timestamp_ntz') return undefined;
    const { epochUnit } = this.settings.optionsAt(node);
    if (epochUnit === undefined) return undefined;
    return readEpoch(scanner.peek(start) === QUOTE ? scanner.string(start, end) : scanner.text(start, end), epochUnit);
  }

  /** How a token fits that would stand in the value's place. */
  private fitToken(node: SchemaNode, token: string): Exclude<Fit, typeof AS_IT_IS> {
    const scanner = tokenScanner.reset(Buffer.from(token));
    const end = scanner.skipValue(0, 0);
    const fit = this.plainlyFits(node, scanner, 0, end) ? AS_IT_IS : this.fitValue(node, scanner, 0, end);
    return fit === AS_IT_IS ? { text: token, exact: true } : fit;
  }

  private fitValue(node: SchemaNode, scanner: Scanner, start: number, end: number): Fit {
    const byte = scanner.peek(start);
    if (node.kind === 'void') return this.settings.target !== 'typed' && isEmpty(scanner, start) ? AS_IT_IS : undefined;
    if (node.kind === 'string') return this.asString(scanner, start, end);
    const family = familyOf(node);
    if (byte === OPEN_BRACE || byte === OPEN_BRACKET || family === 'object' || family === 'array') return undefined;

    const source = scanner.text(start, end);
    // from_json reads "12.5" as a DECIMAL and 0 as a TIMESTAMP. Only a type that the user wrote gets that leeway.
    const isOtherFamily = (byte === QUOTE) !== (family === 'string');
    if (isOtherFamily && !node.declared && !NOT_FINITE.test(source)) return undefined;
    const text = this.converterOf(node)(scanner, start, end);
    if (text === undefined) return undefined;
    if (this.settings.jsonNumbers && NOT_FINITE.test(text)) return undefined;
    if (text === source) return AS_IT_IS;
    if (family === 'string' && !node.declared && !this.isPlainlyATime(source)) return undefined;
    if (node.kind === 'decimal' && byte === QUOTE) return this.fitDecimalText(node, scanner.string(start, end), text);
    const isCut =
      this.settings.hasTimePattern === true &&
      byte === QUOTE &&
      patternCutsDigits(node.kind, scanner.string(start, end), this.settings.optionsAt(node));
    const exact = !isCut && (this.epochAt(node, scanner, start, end)?.exact ?? isExact(node.kind, source, text));
    // A learned DECIMAL widens, where a declared one rounds.
    return exact || node.declared || node.kind !== 'decimal' ? { text, exact } : undefined;
  }

  /** from_json reads "1234" as a year. In a union, the text is another route's STRING, and is never a time. */
  private isPlainlyATime(source: string): boolean {
    return this.settings.stringifies && (this.settings.hasTimestampFormat || FULL_DATE.test(source));
  }

  private fitDecimalText(node: SchemaNode, source: string, text: string): Fit {
    const clean = cleanerOf(this.settings.optionsAt(node).locale);
    if (!groupsThousands(source, (character) => clean(character) === '')) return undefined;
    return { text, exact: isExact('decimal', clean(source), text) };
  }

  private asString(scanner: Scanner, start: number, end: number): Fit {
    if (scanner.peek(start) === QUOTE) return LONE_SURROGATE.test(scanner.string(start, end)) ? undefined : AS_IT_IS;
    return this.settings.stringifies ? { text: JSON.stringify(scanner.text(start, end)), exact: true } : undefined;
  }

  private converterOf(node: SchemaNode): Convert {
    let convert = this.converters.get(node.definition);
    if (convert === undefined) {
      const read = scalarReader(node.definition.type, this.settings.optionsAt(node));
      const write = scalarWriter(node.definition.type);
      convert = (scanner, start, end) => {
        const value = read(scanner, start, end);
        return value === MISFIT || value === null ? undefined : write(value);
      };
      this.converters.set(node.definition, convert);
    }
    return convert;
  }
}

const tokenScanner = new Scanner();
const cleaners = new Map<string, (text: string) => string>();

function cleanerOf(locale: string): (text: string) => string {
  const clean = cleaners.get(locale) ?? localNumberCleaner(locale);
  cleaners.set(locale, clean);
  return clean;
}

/** Whether the converted text says all that the source did. */
function isExact(kind: DataType['kind'], source: string, text: string): boolean {
  if (kind === 'date') return !TIME_OF_DAY.test(source);
  if (kind === 'timestamp' || kind === 'timestamp_ntz') return !BELOW_A_MICROSECOND.test(source);
  if (!isNumeric({ kind }) || NOT_FINITE.test(source)) return true;
  return NUMBER.test(source) && NUMBER.test(text) && sameNumber(source, text);
}

function isAtScale({ precision, scale }: DecimalType, bytes: Buffer, start: number, end: number): boolean {
  const marks = (bytes[start] === MINUS ? 1 : 0) + (scale > 0 ? 1 : 0);
  return scaleOf(bytes, start, end) === scale && end - start - marks <= precision;
}

/** How many digits follow a number's point; -1 if it has an exponent. */
function scaleOf(bytes: Buffer, start: number, end: number): number {
  let position = end - 1;
  while (position > start && isDigit(bytes[position])) position--;
  if (position === start) return 0;
  return bytes[position] === DOT ? end - position - 1 : -1;
}
