import { pipeline, Readable } from 'node:stream';
import { TextDecoder } from 'node:util';
import { LINE_FEED, ZERO } from '../../json/bytes.ts';
import { OperatorError } from '../../pipeline/services.ts';
import { detectUnicode } from '../../topology/text-file.ts';

export type Chunks = AsyncIterableIterator<Buffer>;

export const CHUNK_BYTES = 1 << 20;
const MARK_BYTES = 4;
const GZIP_MAGIC = Buffer.from([0x1f, 0x8b]);
const LONE_SURROGATE = /(\p{Surrogate})/u;
/** The names that Windows, Python and iconv use, where the web's differ. */
const ALIASES: Record<string, string> = {
  'utf-8-sig': 'utf-8',
  'latin-1': 'latin1',
  cp932: 'shift_jis',
  cp936: 'gbk',
  cp949: 'euc-kr',
  cp950: 'big5',
  macroman: 'macintosh',
  'mac-roman': 'macintosh',
  utf16: 'utf-16le',
  utf16le: 'utf-16le',
  utf16be: 'utf-16be',
};

/** The standard name of the encoding that a user named. */
export function resolveEncoding(name: string): string {
  const label = name.toLowerCase();
  try {
    return new TextDecoder(Object.hasOwn(ALIASES, label) ? ALIASES[label] : label).encoding;
  } catch {
    throw new OperatorError(
      `unknown encoding ${JSON.stringify(name)}; give --encoding a name such as windows-1252, iso-8859-2, shift_jis, gbk or utf-16le`,
    );
  }
}

/** Reads until `isEnough`, or the end. `all` starts again from the beginning. */
export async function peek(
  chunks: Chunks,
  isEnough: (head: Buffer) => boolean,
): Promise<{ head: Buffer; all: Chunks }> {
  let head: Buffer = Buffer.alloc(0);
  while (!isEnough(head)) {
    const { done, value } = await chunks.next();
    if (done) break;
    head = head.length === 0 ? value : Buffer.concat([head, value]);
  }
  async function* all(): Chunks {
    try {
      yield head;
      yield* chunks;
    } finally {
      await chunks.return?.();
    }
  }
  return { head, all: all() };
}

/**
 * Unpacks gzip and recodes to UTF-8. A byte-order mark outranks `encoding`. What cannot be decoded stays invalid, and is
 * never replaced by U+FFFD, so that its record is quarantined.
 */
export async function toUtf8(chunks: Chunks, encoding = 'utf-8'): Promise<Chunks> {
  const { head, all } = await peek(chunks, (bytes) => bytes.length >= MARK_BYTES);
  if (GZIP_MAGIC.equals(head.subarray(0, GZIP_MAGIC.length))) return toUtf8(gunzip(all), encoding);
  const actual = detectUnicode(head)?.encoding ?? encoding;
  if (actual === 'utf-8') return all;
  if (actual.startsWith('utf-32')) throw new Error('it is UTF-32; save it as UTF-8');
  return actual.startsWith('utf-16') ? fromUtf16(all, actual === 'utf-16be') : fromCodePage(all, actual);
}

async function* gunzip(chunks: Chunks): Chunks {
  const { createGunzip } = await import('node:zlib');
  try {
    // An error of either stream reaches the iterator, so the callback has nothing to do.
    yield* pipeline(Readable.from(chunks, { objectMode: false }), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code?.startsWith('Z_') ? new Error(`its gzip data is damaged or cut short (${message})`) : error;
  }
}

async function* fromUtf16(chunks: Chunks, bigEndian: boolean): Chunks {
  let rest = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([rest, chunk]);
    let end = bytes.length - (bytes.length % 2);
    const endsInLeadSurrogate = end > 0 && (bytes[bigEndian ? end - 2 : end - 1] & 0xfc) === 0xd8;
    if (endsInLeadSurrogate) end -= 2;
    rest = bytes.subarray(end);
    const units = bytes.subarray(0, end);
    yield encodeKeepingSurrogates((bigEndian ? units.swap16() : units).toString('utf16le'));
  }
  if (rest.length > 0) yield rest;
}

/** A lone surrogate gets the three bytes that UTF-8 would give it, and forbids. */
function encodeKeepingSurrogates(text: string): Buffer {
  const parts = text.split(LONE_SURROGATE).map((part, index) => {
    if (index % 2 === 0) return Buffer.from(part);
    const unit = part.charCodeAt(0);
    return Buffer.from([0xed, 0x80 | ((unit >> 6) & 0x3f), 0x80 | (unit & 0x3f)]);
  });
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

async function* fromCodePage(chunks: Chunks, encoding: string): Chunks {
  let rest = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([rest, chunk]);
    // No code page uses a byte below the digits inside a character, so the text can be cut after one.
    const end = bytes.lastIndexOf(LINE_FEED) + 1 || bytes.findLastIndex((byte) => byte < ZERO) + 1 || bytes.length;
    rest = bytes.subarray(end);
    yield recode(bytes.subarray(0, end), encoding);
  }
  yield recode(rest, encoding);
}

/** Halves the text around what it cannot decode, down to the line, which keeps its own bytes. */
function recode(bytes: Buffer, encoding: string): Buffer {
  const decoder = new TextDecoder(encoding, { fatal: true });
  try {
    // Without `stream`, several releases of Node read windows-1252 as Latin-1, and lose the euro sign.
    return Buffer.from(decoder.decode(bytes, { stream: true }) + decoder.decode());
  } catch {
    const cut = bytes.lastIndexOf(LINE_FEED, (bytes.length - 1) >> 1) + 1 || bytes.indexOf(LINE_FEED) + 1;
    if (cut === 0 || cut === bytes.length) return bytes;
    return Buffer.concat([recode(bytes.subarray(0, cut), encoding), recode(bytes.subarray(cut), encoding)]);
  }
}
