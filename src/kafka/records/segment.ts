/** A loop over bytes is quickest below the first length, and one over words below the second. */
const BYTEWISE_BELOW = 16;
const WORDWISE_BELOW = 320;

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Record after record is copied from the same buffer. */
let lastSource: Buffer = Buffer.alloc(0);
let lastSourceView = viewOf(lastSource);

/** A buffer that records are copied into. `Buffer.copy` allocates, and costs more than a short record's bytes do. */
export class Segment {
  readonly bytes: Buffer;
  private readonly view: DataView;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  /** Returns the position after the copy. */
  copy(source: Buffer, start: number, end: number, position: number): number {
    const { bytes, view } = this;
    if (end - start >= WORDWISE_BELOW) return position + source.copy(bytes, position, start, end);
    let from = start;
    let to = position;
    if (end - start >= BYTEWISE_BELOW) {
      if (source !== lastSource) {
        lastSource = source;
        lastSourceView = viewOf(source);
      }
      const words = lastSourceView;
      for (; from + 8 <= end; from += 8, to += 8) {
        view.setInt32(to, words.getInt32(from, true), true);
        view.setInt32(to + 4, words.getInt32(from + 4, true), true);
      }
    }
    while (from < end) bytes[to++] = source[from++];
    return to;
  }
}
