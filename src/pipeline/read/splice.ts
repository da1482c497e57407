import { COMMA, OPEN_BRACE, SPACE } from '../../json/bytes.ts';

/** A range of a buffer. */
export interface Slice {
  bytes: Buffer;
  start: number;
  end: number;
}

const INITIAL_BYTES = 16 * 1024;
const KEPT_BYTES = 1024 * 1024;

/** A buffer that grows, and is used again for each record. */
export class Scratch implements Slice {
  bytes: Buffer = Buffer.allocUnsafe(INITIAL_BYTES);
  readonly start = 0;
  end = 0;

  clear(): void {
    this.end = 0;
    if (this.bytes.length > KEPT_BYTES) this.bytes = Buffer.allocUnsafe(INITIAL_BYTES);
  }

  copy(bytes: Buffer, start: number, end: number): void {
    this.reserve(end - start);
    this.end += bytes.copy(this.bytes, this.end, start, end);
  }

  write(text: string): void {
    this.reserve(text.length < INITIAL_BYTES ? text.length * 3 : Buffer.byteLength(text));
    this.end += this.bytes.write(text, this.end);
  }

  private reserve(length: number): void {
    if (this.end + length <= this.bytes.length) return;
    const larger = Buffer.allocUnsafe(Math.max(this.end + length, this.bytes.length * 2));
    this.bytes.copy(larger, 0, 0, this.end);
    this.bytes = larger;
  }
}

/** Copies valid JSON with edits, which come in the order of the text. What lies between them is not looked at. */
export class Editor {
  private readonly result = new Scratch();
  private source: Slice = this.result;
  private copiedTo = 0;

  begin(source: Slice): void {
    this.source = source;
    this.copiedTo = source.start;
    this.result.clear();
  }

  replace(start: number, end: number, text: string): void {
    this.copyTo(start);
    this.result.write(text);
    this.copiedTo = end;
  }

  replaceWithBytes(start: number, end: number, bytes: Buffer): void {
    this.copyTo(start);
    this.result.copy(bytes, 0, bytes.length);
    this.copiedTo = end;
  }

  /** Removes a key and its value, and one of the commas around them. */
  removeMember(keyStart: number, valueEnd: number): void {
    this.copyTo(keyStart);
    this.copiedTo = valueEnd;
    if (this.lastToken() === COMMA) {
      this.result.end--;
      return;
    }
    const { bytes } = this.source;
    while (bytes[this.copiedTo] <= SPACE) this.copiedTo++;
    if (bytes[this.copiedTo] === COMMA) this.copiedTo++;
  }

  /** Adds members before an object's closing brace. */
  appendMembers(brace: number, members: string): void {
    this.copyTo(brace);
    this.result.write(this.lastToken() === OPEN_BRACE ? members : `,${members}`);
  }

  /** The result is good until the next `begin`. */
  finish(): Slice {
    this.copyTo(this.source.end);
    return this.result;
  }

  private copyTo(position: number): void {
    this.result.copy(this.source.bytes, this.copiedTo, position);
    this.copiedTo = position;
  }

  /** Trims white space from the result, and gives its last byte. */
  private lastToken(): number {
    const { result } = this;
    while (result.bytes[result.end - 1] <= SPACE) result.end--;
    return result.bytes[result.end - 1];
  }
}
