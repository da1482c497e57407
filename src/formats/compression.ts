import { framesOf, type MeasureFrame, measureLz4, measureZstd } from './compression-frames.ts';

export type Compression = 'none' | 'gzip' | 'snappy' | 'lz4' | 'zstd';

/** By their number in a batch's attributes. */
export const COMPRESSIONS: readonly Compression[] = ['none', 'gzip', 'snappy', 'lz4', 'zstd'];

export interface Codec {
  compress(bytes: Buffer): Buffer;
  /** Throws where the bytes are damaged, and, without allocating it, where the result is over `maxBytes`. */
  decompress(bytes: Buffer, maxBytes: number): Buffer;
}

const LOADERS = { gzip: loadGzip, snappy: loadSnappy, lz4: loadLz4, zstd: loadZstd };
const loaded = new Map<Compression, Promise<Codec>>();

export function loadCodec(name: Exclude<Compression, 'none'>): Promise<Codec> {
  const codec = loaded.get(name) ?? LOADERS[name]();
  loaded.set(name, codec);
  return codec;
}

function checkSize(bytes: number, maxBytes: number): void {
  if (bytes > maxBytes) throw new RangeError(`it expands to more than ${maxBytes} bytes`);
}

async function loadGzip(): Promise<Codec> {
  const { gzipSync, gunzipSync } = await import('node:zlib');
  return {
    compress: (bytes) => gzipSync(bytes),
    decompress: (bytes, maxBytes) => gunzipSync(bytes, { maxOutputLength: maxBytes, chunkSize: 64 * 1024 }),
  };
}

/** The Java client frames snappy as the xerial library does: a mark, two version numbers, then blocks with lengths. */
const XERIAL_HEADER = Buffer.from('\x82SNAPPY\0\0\0\0\x01\0\0\0\x01', 'latin1');
const XERIAL_MARK = XERIAL_HEADER.subarray(0, 8);
const XERIAL_BLOCK_BYTES = 32 * 1024;

async function loadSnappy(): Promise<Codec> {
  const { compressSync, uncompressSync } = await import('snappy');
  return {
    compress(bytes) {
      const parts: Buffer[] = [XERIAL_HEADER];
      for (let at = 0; at < bytes.length; at += XERIAL_BLOCK_BYTES) {
        const block = compressSync(bytes.subarray(at, at + XERIAL_BLOCK_BYTES));
        const length = Buffer.allocUnsafe(4);
        length.writeUInt32BE(block.length);
        parts.push(length, block);
      }
      return Buffer.concat(parts);
    },
    decompress(bytes, maxBytes) {
      const blocks = snappyBlocks(bytes);
      const size = blocks.reduce((total, block) => total + snappyLength(block), 0);
      checkSize(size, maxBytes);
      return Buffer.concat(blocks.map((block) => uncompressSync(block, { asBuffer: true }) as Buffer));
    },
  };
}

/** librdkafka writes one block with no frame. */
function snappyBlocks(bytes: Buffer): Buffer[] {
  if (!bytes.subarray(0, XERIAL_MARK.length).equals(XERIAL_MARK)) return [bytes];
  const blocks: Buffer[] = [];
  for (let at = XERIAL_HEADER.length; at < bytes.length; ) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.push(bytes.subarray(at + 4, end));
    at = end;
  }
  return blocks;
}

/** A block begins with its length when expanded, as an unsigned varint. */
function snappyLength(block: Buffer): number {
  let length = 0;
  for (let at = 0; at < 5; at++) {
    const byte = block.readUInt8(at);
    length += (byte & 0x7f) * 2 ** (7 * at);
    if (byte < 0x80) break;
  }
  return length;
}

async function loadLz4(): Promise<Codec> {
  const { compressFrameSync, decompressFrameSync } = await import('lz4-napi');
  return {
    compress: (bytes) => compressFrameSync(bytes),
    decompress: (bytes, maxBytes) => expandFrames(bytes, maxBytes, measureLz4, (frame) => decompressFrameSync(frame)),
  };
}

const ZSTD_LEVEL = 3;

/** WebAssembly, since `node:zlib` has no zstd on Node 20. */
async function loadZstd(): Promise<Codec> {
  const zstd = await import('@bokuweb/zstd-wasm');
  await zstd.init();
  const asBuffer = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  function expand(frame: Buffer, bound: number): Buffer {
    try {
      return asBuffer(zstd.decompress(frame, { defaultHeapSize: bound }));
    } catch (cause) {
      // The library's own message speaks of compressing, and gives only a number.
      throw new Error('it is damaged', { cause });
    }
  }
  return {
    compress: (bytes) => asBuffer(zstd.compress(bytes, ZSTD_LEVEL)),
    decompress: (bytes, maxBytes) => expandFrames(bytes, maxBytes, measureZstd, expand),
  };
}

/** Frames that follow each other hold the parts of one content. */
function expandFrames(
  bytes: Buffer,
  maxBytes: number,
  measure: MeasureFrame,
  expand: (frame: Buffer, bound: number) => Buffer,
): Buffer {
  const parts: Buffer[] = [];
  let total = 0;
  for (const { frame, bound } of framesOf(bytes, measure)) {
    checkSize(total + bound, maxBytes);
    const part = expand(frame, bound);
    total += part.length;
    parts.push(part);
  }
  return parts.length === 1 ? parts[0] : Buffer.concat(parts, total);
}
