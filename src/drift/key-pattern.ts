const WORD_BYTES = 4;
const LONGER_THAN_ANY_RECORD = 0x7fffffff;

/** A field's name as compact JSON spells it, `"name":`, for comparing with input four bytes at a time. */
export class KeyPattern {
  readonly length: number = LONGER_THAN_ANY_RECORD;
  private readonly words: number[] = [];
  /** The last four bytes, which may overlap the last of `words`. */
  private readonly tail: number = 0;

  /** Without a name, or with an empty one, nothing matches. */
  constructor(name = '') {
    if (name === '') return;
    const bytes = Buffer.from(`${JSON.stringify(name)}:`);
    this.length = bytes.length;
    for (let offset = 0; offset + WORD_BYTES < bytes.length; offset += WORD_BYTES) {
      this.words.push(bytes.readInt32LE(offset));
    }
    this.tail = bytes.readInt32LE(bytes.length - WORD_BYTES);
  }

  matches(view: DataView, start: number, end: number): boolean {
    const { length, words } = this;
    if (length > end - start || view.getInt32(start + length - WORD_BYTES, true) !== this.tail) return false;
    for (let index = 0; index < words.length; index++) {
      if (view.getInt32(start + index * WORD_BYTES, true) !== words[index]) return false;
    }
    return true;
  }
}

export const NO_KEY = new KeyPattern();
