import { readToken, type Token } from './ddl-tokens.ts';
import { MAX_NESTING, SchemaSyntaxError } from './errors.ts';
import { SIMPLE_KINDS } from './names.ts';
import { closest } from './suggest.ts';
import {
  arrayType,
  type DataType,
  decimalType,
  MAX_PRECISION,
  mapType,
  STRING,
  type StructField,
  structField,
  structType,
  TIMESTAMP,
  TIMESTAMP_NTZ,
} from './types.ts';

const TYPE_NAMES = [...SIMPLE_KINDS.keys(), 'DECIMAL', 'NUMERIC', 'ARRAY', 'MAP', 'STRUCT', 'VARCHAR'];

/** What people bring from other systems, and the type to write instead. */
const FOREIGN_TYPES = new Map(
  Object.entries({
    BOOL: 'BOOLEAN',
    DATETIME: 'TIMESTAMP',
    TIMESTAMPTZ: 'TIMESTAMP',
    TEXT: 'STRING',
    STR: 'STRING',
    UUID: 'STRING',
    JSON: 'STRING',
    NUMBER: 'DECIMAL',
    INT32: 'INT',
    INT64: 'BIGINT',
    FLOAT64: 'DOUBLE',
    BYTES: 'BINARY',
    LIST: 'ARRAY',
    OBJECT: 'STRUCT',
    RECORD: 'STRUCT',
  }),
);
const UNSUPPORTED_TYPES = new Set(['VARIANT', 'INTERVAL', 'TIME', 'GEOMETRY', 'GEOGRAPHY']);

const NUMBER_LITERAL = /^\d+(?:[LSY]|(?:E\d+)?(?:[FD]|BD)?)$/i;

type FieldList = 'columns' | 'struct';

/** A recursive-descent parser for Spark's DDL. */
export class DdlParser {
  private readonly text: string;
  private token: Token;

  constructor(text: string) {
    this.text = text;
    this.token = readToken(text, 0);
  }

  /** The whole text as one type, such as `ARRAY<INT>`. */
  wholeType(): DataType {
    const type = this.type(0);
    if (this.token.kind !== 'end') throw this.unexpected('the end of the type');
    return type;
  }

  /** The whole text as columns, such as `a INT, b STRING`. */
  wholeColumns(): DataType {
    const fields = this.fields(0, 'columns');
    if (this.token.kind !== 'end') throw this.unexpected('a comma or the end of the schema');
    return structType(fields);
  }

  private fields(depth: number, list: FieldList): StructField[] {
    const fields = [this.field(depth, list)];
    while (this.accept(',')) fields.push(this.field(depth, list));
    return fields;
  }

  private field(depth: number, list: FieldList): StructField {
    const name = this.fieldName();
    if (list === 'columns' && this.at(':')) throw this.error('a column takes no colon; write it as `name TYPE`');
    this.accept(':');
    const type = this.type(depth + 1);
    const notNull = this.accept('NOT') || this.accept('!');
    if (notNull) this.expect('NULL');
    const field = structField(name, type, !notNull);
    return this.accept('COMMENT') ? { ...field, metadata: { comment: this.comment() } } : field;
  }

  private fieldName(): string {
    const { kind, text, end } = this.token;
    if (kind === 'string') throw this.error('a field name is quoted with back-quotes, as in `my field`');
    if (kind !== 'word' && kind !== 'quotedName') throw this.unexpected('a field name');
    if (kind === 'word' && NUMBER_LITERAL.test(text))
      throw this.error(`a name that reads as a number needs back-quotes: \`${text}\``);
    this.advance();
    const touchesName = this.token.kind === 'symbol' && this.token.start === end;
    if (touchesName && !':,<>('.includes(this.token.text)) {
      throw this.error(`a name that holds ${JSON.stringify(this.token.text)} needs back-quotes, as in \`my-field\``);
    }
    return text;
  }

  private comment(): string {
    if (this.token.kind !== 'string') throw this.unexpected('a comment in quotes');
    let comment = '';
    while (this.token.kind === 'string') comment += this.advance().text;
    return comment;
  }

  private type(depth: number): DataType {
    if (depth > MAX_NESTING) throw this.error(`types nest more than ${MAX_NESTING} levels deep`);
    if (this.accept('ARRAY')) return this.array(depth);
    if (this.accept('MAP')) return this.map(depth);
    if (this.accept('STRUCT')) return this.struct(depth);
    if (this.accept('DECIMAL') || this.accept('DEC') || this.accept('NUMERIC')) return this.decimal();
    if (this.accept('VARCHAR') || this.accept('CHAR') || this.accept('CHARACTER')) return this.boundedString();
    if (this.accept('TIMESTAMP')) return this.timestamp();
    if (this.token.kind !== 'word') throw this.unexpected('a type, such as STRING');
    const kind = SIMPLE_KINDS.get(this.token.text.toUpperCase());
    if (kind === undefined) throw this.unknownType();
    this.advance();
    if (kind === 'timestamp' || kind === 'timestamp_ntz') this.skipTimestampPrecision();
    return { kind };
  }

  private array(depth: number): DataType {
    this.expect('<', 'as in ARRAY<STRING>');
    const element = this.type(depth + 1);
    this.expect('>');
    return arrayType(element);
  }

  private map(depth: number): DataType {
    this.expect('<', 'as in MAP<STRING, INT>');
    const key = this.type(depth + 1);
    this.expect(',', 'as in MAP<STRING, INT>');
    const value = this.type(depth + 1);
    this.expect('>');
    return mapType(key, value);
  }

  private struct(depth: number): DataType {
    this.expect('<', 'as in STRUCT<id: INT>');
    if (this.accept('>')) return structType([]);
    const fields = this.fields(depth, 'struct');
    if (!this.accept('>')) throw this.unexpected('a comma or >');
    return structType(fields);
  }

  private decimal(): DataType {
    if (!this.accept('(')) return decimalType(10, 0);
    const precision = this.integer('precision', 1, MAX_PRECISION);
    const scale = this.accept(',') ? this.integer('scale', 0, precision) : 0;
    this.expect(')');
    return decimalType(precision, scale);
  }

  /** The length is dropped, since no value is ever cut or padded. */
  private boundedString(): DataType {
    this.expect('(', 'as in VARCHAR(20); or write STRING');
    this.integer('length', 0, 2 ** 31 - 1);
    this.expect(')');
    return STRING;
  }

  private skipTimestampPrecision(): void {
    if (!this.accept('(')) return;
    this.expect('6', 'timestamps hold microseconds');
    this.expect(')');
  }

  private timestamp(): DataType {
    this.skipTimestampPrecision();
    const without = this.accept('WITHOUT');
    if (!without && !this.accept('WITH')) return TIMESTAMP;
    if (!without) this.expect('LOCAL');
    this.expect('TIME');
    this.expect('ZONE');
    return without ? TIMESTAMP_NTZ : TIMESTAMP;
  }

  private integer(what: string, min: number, max: number): number {
    if (this.token.kind !== 'word' || !/^\d+$/.test(this.token.text)) throw this.unexpected(`a ${what}`);
    const value = Number(this.token.text);
    if (value < min || value > max) throw this.error(`the ${what} must be from ${min} to ${max}`);
    this.advance();
    return value;
  }

  private advance(): Token {
    const { token } = this;
    this.token = readToken(this.text, token.end);
    return token;
  }

  private at(expected: string): boolean {
    const { kind, text } = this.token;
    return (kind === 'word' || kind === 'symbol') && text.toUpperCase() === expected;
  }

  private accept(expected: string): boolean {
    if (!this.at(expected)) return false;
    this.advance();
    return true;
  }

  private expect(expected: string, example?: string): void {
    if (this.accept(expected)) return;
    const name = expected === ',' ? 'a comma' : expected;
    throw this.unexpected(example === undefined ? name : `${name} (${example})`);
  }

  private unknownType(): SchemaSyntaxError {
    const name = this.token.text.toUpperCase();
    if (UNSUPPORTED_TYPES.has(name)) return this.error(`${name} is not supported; STRING keeps the value's text`);
    const suggestion = FOREIGN_TYPES.get(name) ?? closest(name, TYPE_NAMES);
    const advice =
      suggestion === undefined ? 'write one such as STRING, BIGINT or DOUBLE' : `did you mean ${suggestion}?`;
    return this.error(`unknown type ${this.token.text.slice(0, 40)}; ${advice}`);
  }

  private unexpected(expected: string): SchemaSyntaxError {
    const { kind, start, end } = this.token;
    const found = kind === 'end' ? 'the end' : JSON.stringify(this.text.slice(start, Math.min(end, start + 40)));
    return this.error(`expected ${expected}, but found ${found}`);
  }

  private error(message: string): SchemaSyntaxError {
    return new SchemaSyntaxError(message, this.token.start, Math.max(1, this.token.end - this.token.start));
  }
}
