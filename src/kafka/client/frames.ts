import { releaseBuffer, takeBuffer } from '../records/buffers.ts';

const SCRATCH_BYTES = 16 * 1024;
/** Also tells a broker from other servers: the first bytes of TLS and of HTTP read as larger sizes. */
const MAX_FRAME_BYTES = 300 * 1024 * 1024;

/** One response. */
export interface Frame {
  readonly bytes: Buffer;
  /** Lets its memory be used again. Calling it is optional. */
  release(): void;
}

/** Cuts a socket's bytes into responses. A large one is read by the kernel straight into the buffer where it stays. */
export class FrameReader {
  private readonly scratch = Buffer.allocUnsafeSlow(SCRATCH_BYTES);
  private scratchFilled = 0;
  private large: { readonly buffer: Buffer; readonly size: number; filled: number } | undefined;
  private readonly onFrame: (frame: Frame) => void;

  constructor(onFrame: (frame: Frame) => void) {
    this.onFrame = onFrame;
  }

  /** Where the next bytes are to be put. */
  target(): Buffer {
    const { large } = this;
    if (large !== undefined) return large.buffer.subarray(large.filled, large.size);
    return this.scratchFilled === 0 ? this.scratch : this.scratch.subarray(this.scratchFilled);
  }

  /** Takes note of bytes put at the start of `target()`. Throws where they are not Kafka's. */
  received(count: number): void {
    const { large } = this;
    if (large === undefined) {
      this.scratchFilled += count;
      this.cutScratch();
      return;
    }
    large.filled += count;
    if (large.filled < large.size) return;
    this.large = undefined;
    this.onFrame({ bytes: large.buffer.subarray(0, large.size), release: () => releaseBuffer(large.buffer) });
  }

  private cutScratch(): void {
    const { scratch } = this;
    let at = 0;
    while (at + 4 <= this.scratchFilled) {
      const size = scratch.readInt32BE(at);
      if (size < 4 || size > MAX_FRAME_BYTES) throw new Error("the answer is not in Kafka's protocol");
      const end = at + 4 + size;
      if (4 + size > SCRATCH_BYTES) {
        const buffer = takeBuffer(size);
        this.large = { buffer, size, filled: scratch.copy(buffer, 0, at + 4, this.scratchFilled) };
        at = this.scratchFilled;
      } else if (end <= this.scratchFilled) {
        this.onFrame({ bytes: Buffer.from(scratch.subarray(at + 4, end)), release() {} });
        at = end;
      } else {
        break;
      }
    }
    scratch.copyWithin(0, at, this.scratchFilled);
    this.scratchFilled -= at;
  }
}
