import { copyBytes, viewOf } from '../../json/copy.ts';

/** A buffer that records are copied into. */
export class Segment {
  readonly bytes: Buffer;
  readonly view: DataView;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  /** Returns the position after the copy. */
  copy(source: Buffer, start: number, end: number, position: number): number {
    return copyBytes(source, start, end, this, position);
  }
}
