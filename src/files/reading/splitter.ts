import {
  CARRIAGE_RETURN,
  CLOSE_BRACKET,
  COMMA,
  LINE_FEED,
  OPEN_BRACE,
  OPEN_BRACKET,
  QUOTE,
  SPACE,
  TAB,
} from '../../json/bytes.ts';
import { FAILED, Scanner } from '../../json/scanner.ts';
import type { FileBatch } from './batch.ts';
import { type Extent, IndentedExtent, NOT_YET, TO_LINE_END } from './extent.ts';
import { type Layout, SCAN_DEPTH } from './layout.ts';

/** JSON text sequences begin each record with the first. DOS ends a file with the second. */
const RECORD_SEPARATOR = 0x1e;
const END_OF_FILE = 0x1a;
const MARK = 0xefbbbf;
const MARK_BYTES = 3;
/** A scan that fails this close to the end may only have run out of bytes, as in `fals`. */
const LONGEST_TOKEN = 6;
/** A broken record that shares its line is given this much room to close before the next record is looked for. */
const LOOKAHEAD_BYTES = 1 << 18;

/** Cuts UTF-8 text into records. Whatever is not white space or the punctuation between records ends up in one. */
export class Splitter {
  /** The line that the next byte is on. */
  line = 1;
  private readonly layout: Layout;
  private readonly scanner = new Scanner();
  private inArray = false;
  /** How a record of a packed file begins, such as `{"id":`. */
  private opening?: Buffer;

  constructor(layout: Layout) {
    this.layout = layout;
  }

  /** Adds the whole records from `start` on to the batch, until it is full. Gives the position after them. */
  split(batch: FileBatch, start: number, atEnd: boolean): number {
    const { length } = batch.bytes;
    this.scanner.reset(batch.bytes);
    let position = start;
    while (position < length && !batch.isFull) {
      const next =
        this.layout.kind === 'lines' ? this.takeLine(batch, position, atEnd) : this.takeToken(batch, position, atEnd);
      if (next === NOT_YET) break;
      position = next;
    }
    return position;
  }

  /** For a record that is too long to hold. The caller then passes its bytes to `countLines`. */
  extent(): Extent {
    return this.layout.kind === 'lines' ? TO_LINE_END : new IndentedExtent(this.layout.indent, this.inArray);
  }

  countLines(bytes: Buffer): void {
    for (let at = bytes.indexOf(LINE_FEED); at >= 0; at = bytes.indexOf(LINE_FEED, at + 1)) this.line++;
  }

  private takeLine(batch: FileBatch, lineStart: number, atEnd: boolean): number {
    const { bytes } = batch;
    let lineEnd = bytes.indexOf(LINE_FEED, lineStart);
    if (lineEnd < 0 && !atEnd) return NOT_YET;
    if (lineEnd < 0) lineEnd = bytes.length;
    let start = lineStart;
    if (hasMark(bytes, start)) start += MARK_BYTES;
    if (bytes[start] === RECORD_SEPARATOR) start++;
    const textEnd = trimEnd(bytes, start, lineEnd);
    if (textEnd === start + 1 && bytes[start] === OPEN_BRACE) {
      const below = this.scanner.skipSpace(textEnd);
      if (below === bytes.length && !atEnd) return NOT_YET;
      if (bytes[below] === QUOTE) return this.takeValue(batch, start, atEnd);
    }
    if (textEnd > start) batch.add(start, withoutLineEnd(bytes, lineEnd), this.line);
    this.line++;
    return Math.min(lineEnd + 1, bytes.length);
  }

  private takeToken(batch: FileBatch, position: number, atEnd: boolean): number {
    const byte = batch.bytes[position];
    if (byte === LINE_FEED) this.line++;
    if (isBlank(byte) || byte === COMMA) return position + 1;
    if (hasMark(batch.bytes, position)) return position + MARK_BYTES;
    if (byte !== (this.inArray ? CLOSE_BRACKET : OPEN_BRACKET)) return this.takeValue(batch, position, atEnd);
    this.inArray = !this.inArray;
    return position + 1;
  }

  private takeValue(batch: FileBatch, start: number, atEnd: boolean): number {
    const { bytes } = batch;
    const end = this.scanner.skipValue(start, SCAN_DEPTH);
    const isObject = bytes[start] === OPEN_BRACE;
    if (end !== FAILED && isObject) return this.takeWhole(batch, start, end);
    // A key that has lost its object is a value too, but not a record.
    const reached = end === FAILED ? this.scanner.problem.position : this.scanner.skipSpace(end);
    if (!atEnd && reached + LONGEST_TOKEN > bytes.length) return NOT_YET;
    const isElement = this.inArray && (bytes[reached] === COMMA || bytes[reached] === CLOSE_BRACKET);
    return end !== FAILED && isElement
      ? this.takeWhole(batch, start, end)
      : this.takeBroken(batch, start, reached, atEnd);
  }

  /** A value that spans lines is made compact, so that it gives what the same value on one line gives. */
  private takeWhole(batch: FileBatch, start: number, end: number): number {
    const { line } = this;
    this.noteOpening(batch.bytes, start);
    const value = batch.bytes.subarray(start, end);
    this.countLines(value);
    const spansLines = this.line > line || value.includes(CARRIAGE_RETURN);
    batch.add(start, spansLines ? this.compact(batch.bytes, start, end) : end, line);
    return end;
  }

  private takeBroken(batch: FileBatch, start: number, fault: number, atEnd: boolean): number {
    const { bytes } = batch;
    const { layout } = this;
    const extent = new IndentedExtent(layout.kind === 'values' ? layout.indent : 0, this.inArray);
    let end: number = NOT_YET;
    if (layout.kind === 'values' && layout.packed) {
      if (!atEnd && fault + LOOKAHEAD_BYTES > bytes.length) return NOT_YET;
      this.noteOpening(bytes, start);
      end = extent.findEnd(bytes.subarray(0, fault + LOOKAHEAD_BYTES), start);
      if (!extent.balanced) end = this.findOpening(bytes, Math.max(start + 1, fault - LONGEST_TOKEN));
    } else {
      end = extent.findEnd(bytes, start);
    }
    if (end === NOT_YET && !atEnd) return NOT_YET;
    if (end === NOT_YET) end = bytes.length;
    let textEnd = trimEnd(bytes, start, end);
    if (this.inArray && bytes[textEnd - 1] === COMMA && textEnd > start + 1) textEnd--;
    batch.add(start, textEnd, this.line);
    this.countLines(bytes.subarray(start, end));
    return end;
  }

  private noteOpening(bytes: Buffer, start: number): void {
    if (this.opening !== undefined) return;
    const opening = /^\{ ?"[^"\\]*" ?:/.exec(bytes.toString('latin1', start, start + 100));
    if (opening !== null) this.opening = Buffer.from(opening[0], 'latin1');
  }

  /** Passes over objects that are a key's value or open an array, since those are inside a record. */
  private findOpening(bytes: Buffer, from: number): number {
    const opening = this.opening ?? '{"';
    let found = bytes.indexOf(opening, from);
    while (found >= 0 && /[:[] ?$/.test(bytes.toString('latin1', Math.max(0, found - 2), found))) {
      found = bytes.indexOf(opening, found + 1);
    }
    return found;
  }

  /** Takes the white space out of checked JSON, in place. Gives its new end. */
  private compact(bytes: Buffer, start: number, end: number): number {
    let written = start;
    for (let position = start; position < end; position = this.scanner.skipSpace(position)) {
      const tokenEnd = bytes[position] === QUOTE ? this.scanner.skipString(position) : position + 1;
      while (position < tokenEnd) bytes[written++] = bytes[position++];
    }
    return written;
  }
}

function hasMark(bytes: Buffer, position: number): boolean {
  return (
    bytes[position] === MARK >> 16 &&
    position + MARK_BYTES <= bytes.length &&
    bytes.readUIntBE(position, MARK_BYTES) === MARK
  );
}

function isBlank(byte: number): boolean {
  if (byte > SPACE) return false;
  return (
    byte === SPACE ||
    byte === LINE_FEED ||
    byte === CARRIAGE_RETURN ||
    byte === TAB ||
    byte === RECORD_SEPARATOR ||
    byte === END_OF_FILE
  );
}

function trimEnd(bytes: Buffer, start: number, end: number): number {
  let position = end;
  while (position > start && isBlank(bytes[position - 1])) position--;
  return position;
}

function withoutLineEnd(bytes: Buffer, lineEnd: number): number {
  let position = lineEnd;
  while (bytes[position - 1] === CARRIAGE_RETURN || bytes[position - 1] === END_OF_FILE) position--;
  return position;
}
