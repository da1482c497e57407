import type * as Zlib from 'node:zlib';
import { type Codec, loadCodec } from '../../formats/compression.ts';
import { type Failure, failure } from '../failures.ts';

export type Packing = 'gzip' | 'zlib' | 'zstd' | 'lz4';

const PACKINGS: readonly Packing[] = ['gzip', 'zlib', 'zstd', 'lz4'];
const GZIP_MARK = 0x1f8b;
const ZSTD_MARK = 0x28b52ffd;
const LZ4_MARK = 0x04224d18;
/** A frame of zstd or LZ4 need not state its size, and is then judged by what its blocks could hold. */
const ESTIMATE_SLACK_BYTES = 16 * 1024 * 1024;
const ZLIB_CHECKSUM_BYTES = 4;
/** Enough for a block's code tables, and its first bytes. */
const ZLIB_PROBE_BYTES = 400;

const unpackers = new Map<Packing, Codec['decompress']>();
let zlib: typeof Zlib;

/** By the first bytes, with which no JSON text and no registry's frame begins. zlib has no such mark. */
export function packingOf(bytes: Buffer, start: number, end: number): Packing | undefined {
  if (end - start < 4) return undefined;
  const mark = (bytes[start] << 24) | (bytes[start + 1] << 16) | (bytes[start + 2] << 8) | bytes[start + 3];
  if (mark >> 16 === GZIP_MARK) return 'gzip';
  if (mark === ZSTD_MARK) return 'zstd';
  return mark === LZ4_MARK ? 'lz4' : undefined;
}

/**
 * Whether the bytes are zlib (RFC 1950) around what begins as JSON does. Its header alone would not do: one in a
 * thousand ids in base64 has one. Needs `loadUnzip` first.
 */
export function isJsonInZlib(bytes: Buffer): boolean {
  const hasHeader = bytes.length > 2 && (bytes[0] & 0x8f) === 0x08 && bytes.readUInt16BE(0) % 31 === 0;
  if (!hasHeader) return false;
  const beginning = bytes.subarray(0, Math.min(bytes.length - ZLIB_CHECKSUM_BYTES, ZLIB_PROBE_BYTES));
  try {
    const content = zlib.inflateSync(beginning, { finishFlush: zlib.constants.Z_SYNC_FLUSH });
    return /^\s*(?:\{\s*["'}]|\[|")/.test(content.toString());
  } catch {
    return false;
  }
}

export async function loadUnzip(packings: Iterable<Packing> = PACKINGS): Promise<void> {
  for (const packing of packings) {
    if (packing === 'gzip' || packing === 'zlib') {
      zlib = await import('node:zlib');
      unpackers.set(packing, inflater(packing === 'gzip' ? zlib.gunzipSync : zlib.inflateSync));
    } else {
      const { decompress } = await loadCodec(packing);
      unpackers.set(packing, (bytes, maxBytes) => decompress(bytes, maxBytes + ESTIMATE_SLACK_BYTES));
    }
  }
}

/** Node reads all of gzip's members, but passes over whatever else follows. Only padding may be lost so. */
function inflater(inflate: typeof Zlib.inflateSync): Codec['decompress'] {
  return (bytes, maxBytes) => {
    const result: unknown = inflate(bytes, { maxOutputLength: maxBytes + 1, info: true });
    const { buffer, engine } = result as { buffer: Buffer; engine: Zlib.Zlib };
    if (bytes.subarray(engine.bytesWritten).some((byte) => byte !== 0))
      throw new Error(`other bytes follow it, at byte ${engine.bytesWritten}`);
    return buffer;
  };
}

export function canUnzip(packing: Packing): boolean {
  return unpackers.has(packing);
}

/** Needs `loadUnzip` first. `path` is given for a string inside the value. */
export function unzip(packing: Packing, bytes: Buffer, maxBytes: number, path?: string): Buffer | Failure {
  const what = path ?? 'the value';
  const unpack = unpackers.get(packing) as Codec['decompress'];
  try {
    const unpacked = unpack(bytes, maxBytes);
    if (unpacked.length <= maxBytes) return unpacked;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const isTooLarge = error instanceof RangeError && (code === undefined || code === 'ERR_BUFFER_TOO_LARGE');
    const cause = error instanceof RangeError ? 'it is cut short' : message;
    if (!isTooLarge) return failure('bad_compression', `${what} is broken ${packing}: ${cause}`, { path });
  }
  return failure('too_large', `${what} is ${packing}, and unpacks to more than limits.recordBytes allows`, { path });
}
