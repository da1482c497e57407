/** Where the frames of zstd (RFC 8878) and LZ4 end, and what they can expand to, going by their headers alone. */

/** `bound` is the most that the frame at the start of the bytes can expand to. It throws where that is cut short. */
export type MeasureFrame = (bytes: Buffer) => { readonly length: number; readonly bound: number };

/** Both formats pass over a frame with any of sixteen marks, which differ in their last four bits. */
const SKIPPABLE_MARK = 0x184d2a5;
const SKIPPABLE_HEADER_BYTES = 8;

export function* framesOf(bytes: Buffer, measure: MeasureFrame): Generator<{ frame: Buffer; bound: number }> {
  let rest = bytes;
  do {
    const isSkippable = rest.readUInt32LE(0) >>> 4 === SKIPPABLE_MARK;
    const { length, bound } = isSkippable ? measureSkippable(rest) : measure(rest);
    if (length > rest.length) throw new Error('it is cut short');
    if (!isSkippable) yield { frame: rest.subarray(0, length), bound };
    rest = rest.subarray(length);
  } while (rest.length > 0);
}

const measureSkippable: MeasureFrame = (frame) => ({
  length: SKIPPABLE_HEADER_BYTES + frame.readUInt32LE(4),
  bound: 0,
});

const LZ4_MARK = 0x184d2204;
const LZ4_MAX_RATIO = 255;
const LZ4_FLAGS = { dictionary: 0x01, contentChecksum: 0x04, contentSize: 0x08, blockChecksum: 0x10 };

/** A frame need not state its size, but it states the largest that a block may be. */
export const measureLz4: MeasureFrame = (frame) => {
  if (frame.readUInt32LE(0) !== LZ4_MARK) throw new Error('it has bytes that are not an LZ4 frame');
  const flags = frame.readUInt8(4);
  const blockBytes = 2 ** (8 + 2 * ((frame.readUInt8(5) >> 4) & 7));
  const optional = (flag: number, bytes: number) => (flags & flag ? bytes : 0);
  let at = 7 + optional(LZ4_FLAGS.contentSize, 8) + optional(LZ4_FLAGS.dictionary, 4);
  let bound = 0;
  while (frame.readUInt32LE(at) !== 0) {
    const length = frame.readUInt32LE(at) & 0x7fffffff;
    bound += Math.min(blockBytes, length * LZ4_MAX_RATIO);
    at += 4 + length + optional(LZ4_FLAGS.blockChecksum, 4);
  }
  return { length: at + 4 + optional(LZ4_FLAGS.contentChecksum, 4), bound };
};

const ZSTD_MARK = 0xfd2fb528;
const ZSTD_BLOCK_BYTES = 128 * 1024;
const ZSTD_BLOCK = { raw: 0, repeated: 1 };
const ZSTD_CHECKSUM_FLAG = 0x04;

/** Its bound is the size that it states or, for the Java client's frames, which state none, what its blocks can hold. */
export const measureZstd: MeasureFrame = (frame) => {
  if (frame.readUInt32LE(0) !== ZSTD_MARK) throw new Error('it has bytes that are not a zstd frame');
  const descriptor = frame.readUInt8(4);
  const singleSegment = (descriptor >> 5) & 1;
  const sizeBytes = [singleSegment, 2, 4, 8][descriptor >> 6];
  const sizeStart = 6 - singleSegment + [0, 1, 2, 4][descriptor & 3];

  let at = sizeStart + sizeBytes;
  let capacity = 0;
  for (let last = false; !last; ) {
    const header = frame.readUIntLE(at, 3);
    const kind = (header >> 1) & 3;
    const length = header >> 3;
    capacity += kind === ZSTD_BLOCK.raw || kind === ZSTD_BLOCK.repeated ? length : ZSTD_BLOCK_BYTES;
    at += 3 + (kind === ZSTD_BLOCK.repeated ? 1 : length);
    last = (header & 1) === 1;
  }
  const length = at + (descriptor & ZSTD_CHECKSUM_FLAG ? 4 : 0);
  return { length, bound: sizeBytes === 0 ? capacity : statedSize(frame, sizeStart, sizeBytes) };
};

function statedSize(frame: Buffer, start: number, bytes: number): number {
  if (bytes === 8) return Number(frame.readBigUInt64LE(start));
  return frame.readUIntLE(start, bytes) + (bytes === 2 ? 256 : 0);
}
