const WORD_BYTES = 4;
const LONGER_THAN_ANY_RECORD = 0x7fffffff;
const MAX_SHARED_PATTERNS = 20_000;

/** Types have many names in common, and with a thousand types it counts that those stay in the processor's cache. */
const shared = new Map<string, KeyPattern>();

/** A field's name as compact JSON spells it, `"name":`, for comparing with input four bytes at a time. */
export class KeyPattern {
  static readonly NONE = new KeyPattern('');

  readonly length: number = LONGER_THAN_ANY_RECORD;
  /** The first and the last four bytes. They may overlap each other, and the last of `middle`. */
  private readonly head: number = 0;
  private readonly tail: number = 0;
  private readonly middle: readonly number[] = [];

  static of(name: string): KeyPattern {
    if (shared.size >= MAX_SHARED_PATTERNS) shared.clear();
    const pattern = shared.get(name) ?? new KeyPattern(name);
    shared.set(name, pattern);
    return pattern;
  }

  /** An empty name is shorter than a word, and never matches. */
  private constructor(name: string) {
    if (name === '') return;
    const bytes = Buffer.from(`${JSON.stringify(name)}:`);
    const middleWords = Math.ceil(bytes.length / WORD_BYTES) - 2;
    this.length = bytes.length;
    this.head = bytes.readInt32LE(0);
    this.tail = bytes.readInt32LE(bytes.length - WORD_BYTES);
    this.middle = Array.from({ length: middleWords }, (_, index) => bytes.readInt32LE((index + 1) * WORD_BYTES));
  }

  matches(view: DataView, start: number, end: number): boolean {
    const { length, middle } = this;
    if (length > end - start || view.getInt32(start, true) !== this.head) return false;
    for (let index = 0; index < middle.length; index++) {
      if (view.getInt32(start + (index + 1) * WORD_BYTES, true) !== middle[index]) return false;
    }
    return view.getInt32(start + length - WORD_BYTES, true) === this.tail;
  }
}
