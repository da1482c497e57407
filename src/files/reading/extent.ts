import { BACKSLASH, CLOSE_BRACE, CLOSE_BRACKET, LINE_FEED, OPEN_BRACE, QUOTE, SPACE } from '../../json/bytes.ts';

export const NOT_YET = -1;

/** Finds the end of a record that cannot be scanned, being broken or too long to hold. It may be fed in pieces. */
export interface Extent {
  /** The position after the record, or NOT_YET. */
  findEnd(bytes: Buffer, start: number): number;
}

export const TO_LINE_END: Extent = { findEnd: (bytes, start) => bytes.indexOf(LINE_FEED, start) };

/**
 * On its first line, a record ends where its braces balance. Below that, braces and quotes may be missing, so only
 * indentation is trusted: it ends at a closing brace, or before an opening one, that stands as far out as records do.
 */
export class IndentedExtent implements Extent {
  /** Whether the record ended on its first line, with its braces balanced. */
  balanced = false;
  private readonly indent: number;
  private readonly inArray: boolean;
  private onFirstLine = true;
  /** Braces mean nothing in a fragment, which begins with something else. */
  private beginsWithBrace: boolean | undefined;
  /** The white space so far on this line, or -1 once there is text. */
  private column = -1;
  private depth = 0;
  private inString = false;
  private escaped = false;

  constructor(indent: number, inArray: boolean) {
    this.indent = indent;
    this.inArray = inArray;
  }

  findEnd(bytes: Buffer, start: number): number {
    for (let position = start; position < bytes.length; position++) {
      const byte = bytes[position];
      if (byte === LINE_FEED) {
        this.onFirstLine = false;
        this.column = 0;
      } else if (this.onFirstLine) {
        this.beginsWithBrace ??= byte === OPEN_BRACE;
        this.balanced = this.beginsWithBrace && this.closes(byte);
        if (this.balanced) return position + 1;
      } else if (this.column >= 0 && byte <= SPACE) {
        this.column++;
      } else if (this.column >= 0) {
        const isOutermost = this.column <= this.indent;
        if (isOutermost && byte === CLOSE_BRACE) return position + 1;
        if (isOutermost && (byte === OPEN_BRACE || (byte === CLOSE_BRACKET && this.inArray))) return position;
        this.column = -1;
      }
    }
    return NOT_YET;
  }

  private closes(byte: number): boolean {
    if (this.escaped) this.escaped = false;
    else if (byte === QUOTE) this.inString = !this.inString;
    else if (this.inString) this.escaped = byte === BACKSLASH;
    else if (byte === OPEN_BRACE) this.depth++;
    else if (byte === CLOSE_BRACE) return --this.depth === 0;
    return false;
  }
}
