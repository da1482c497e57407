import { MAX_NESTING } from '../schema/errors.ts';
import { CLOSE_BRACE, CLOSE_BRACKET, COMMA, LETTER_N, OPEN_BRACE } from './bytes.ts';
import { toStrictJson } from './lenient.ts';
import type { JsonOptions } from './options.ts';
import { FAILED, Scanner } from './scanner.ts';

/** JSON text, or its bytes in UTF-8. */
export type JsonText = string | Uint8Array;

/** Text that is not JSON, or that does not fit its schema. */
export class MalformedJsonError extends Error {
  override name = 'MalformedJsonError';
}

const BARE_NUMBERS = ['NaN', 'Infinity', '-Infinity'];
const LONE_SURROGATE = /\p{Surrogate}/gu;
const BYTE_ORDER_MARK = Buffer.from('\uFEFF');

/** A scanner over one text whose values are wanted, with a cursor and the means to go through objects and arrays. */
export class Document extends Scanner {
  /** Where the next value starts. */
  position = 0;
  /** Whether bare `NaN` and `Infinity` count as numbers. */
  nonFinite = false;
  /** The whole text, when it is ASCII: a slice of it costs a fraction of decoding each string by itself. */
  private ascii: string | undefined;
  private asciiStart = 0;

  open(bytes: Buffer, start: number, end: number, decoded = bytes.toString('utf8', start, end)): this {
    this.reset(bytes, end);
    this.ascii = decoded.length === end - start ? decoded : undefined;
    this.asciiStart = start;
    this.position = this.skipSpace(start);
    return this;
  }

  get isBlank(): boolean {
    return this.position === this.end;
  }

  /** The first byte of the value at the cursor. */
  get next(): number {
    return this.peek(this.position);
  }

  override text(start: number, end: number): string {
    return this.ascii?.slice(start - this.asciiStart, end - this.asciiStart) ?? super.text(start, end);
  }

  override skipNumber(start: number): number {
    const end = super.skipNumber(start);
    if (end !== FAILED || !this.nonFinite) return end;
    const word = BARE_NUMBERS.find((each) => this.text(start, Math.min(this.end, start + each.length)) === each);
    return word === undefined ? FAILED : start + word.length;
  }

  /** Moves past the value at the cursor, and returns where it started. */
  skip(): number {
    const start = this.position;
    this.moveTo(this.skipValue(start, MAX_NESTING));
    return start;
  }

  /** Moves past a `null`, if that is what is at the cursor. */
  skipNull(): boolean {
    if (this.next !== LETTER_N) return false;
    this.moveTo(this.skipLiteral(this.position));
    return true;
  }

  /** Steps into the object or array at the cursor. False when it is empty, and so already left. */
  enter(): boolean {
    const closer = closerOf(this.next);
    this.position = this.skipSpace(this.position + 1);
    if (this.next !== closer) return true;
    this.position++;
    return false;
  }

  /** After a member or an element: steps to the following one, or out of what `opener` opened. */
  hasMore(opener: number): boolean {
    const position = this.skipSpace(this.position);
    const byte = this.peek(position);
    if (byte === COMMA) {
      this.position = this.skipSpace(position + 1);
      return true;
    }
    const closes = byte === closerOf(opener);
    this.moveTo(closes ? position + 1 : this.fail(position, 'a comma or a closing bracket'));
    return false;
  }

  /** Reads the key at the cursor, and moves to its value. */
  key(): string {
    const start = this.position;
    this.moveTo(this.skipKey(start));
    const key = this.string(start, this.position);
    this.moveTo(this.skipColon(this.position));
    return key;
  }

  moveTo(position: number): void {
    if (position === FAILED) throw new MalformedJsonError(this.describeProblem());
    this.position = position;
  }

  describeProblem(): string {
    const { kind, expected, position } = this.problem;
    if (kind === 'depth') return `the JSON nests more than ${MAX_NESTING} levels deep`;
    return `malformed JSON: expected ${expected} at byte ${position - this.asciiStart}`;
  }

  /** Checks the text from the cursor to its end. A blank text passes. */
  isValid(): boolean {
    return this.isBlank || this.skipDocument(this.position, MAX_NESTING) !== FAILED;
  }
}

/** Checks a whole text, as leniently as the options allow. Gives a document at its first value, or what is wrong. */
export function openDocument(text: JsonText, options: JsonOptions): Document | string {
  const document = new Document();
  const bytes = toBytes(text);
  const start = bytes[0] === BYTE_ORDER_MARK[0] && BYTE_ORDER_MARK.equals(bytes.subarray(0, 3)) ? 3 : 0;
  document.open(bytes, start, bytes.length, typeof text === 'string' && start === 0 ? text : undefined);
  document.nonFinite = options.allowNonNumericNumbers;
  if (document.isValid()) return document;
  const strict = toStrictJson(bytes, start, bytes.length, options, 'bare');
  if (strict !== undefined && document.open(strict, 0, strict.length).isValid()) return document;
  return document.describeProblem();
}

/** The text as a string, for a report. */
export function decodeText(text: JsonText): string {
  return typeof text === 'string' ? text : toBytes(text).toString();
}

function closerOf(opener: number): number {
  return opener === OPEN_BRACE ? CLOSE_BRACE : CLOSE_BRACKET;
}

function toBytes(text: JsonText): Buffer {
  if (text instanceof Uint8Array) return Buffer.from(text.buffer, text.byteOffset, text.length);
  if (typeof text !== 'string') throw new TypeError(`expected JSON as a string or as bytes, but got ${typeof text}`);
  return encodeJsonText(text);
}

/** UTF-8 has no place for half a surrogate pair, and would put U+FFFD there, so it is written as an escape. */
export function encodeJsonText(text: string): Buffer {
  return Buffer.from(text.replace(LONE_SURROGATE, (half) => JSON.stringify(half).slice(1, -1)));
}
