import { isUtf8 } from 'node:buffer';

export interface UnicodeForm {
  readonly encoding: 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32le' | 'utf-32be';
  /** The length of the byte-order mark. */
  readonly markBytes: number;
}

/** UTF-32LE's mark begins with UTF-16LE's, so it comes first. */
const MARKS = [
  ['utf-8', Buffer.from([0xef, 0xbb, 0xbf])],
  ['utf-32le', Buffer.from([0xff, 0xfe, 0, 0])],
  ['utf-32be', Buffer.from([0, 0, 0xfe, 0xff])],
  ['utf-16le', Buffer.from([0xff, 0xfe])],
  ['utf-16be', Buffer.from([0xfe, 0xff])],
] as const;

/** The encoding that a file's first bytes show. Without a mark, UTF-16 shows by the zero bytes of its ASCII. */
export function detectUnicode(head: Buffer): UnicodeForm | undefined {
  for (const [encoding, mark] of MARKS) {
    if (mark.equals(head.subarray(0, mark.length))) return { encoding, markBytes: mark.length };
  }
  if (head.length < 4) return undefined;
  if (head[0] !== 0 && head[1] === 0 && head[2] !== 0) return { encoding: 'utf-16le', markBytes: 0 };
  if (head[0] === 0 && head[1] !== 0 && head[3] !== 0) return { encoding: 'utf-16be', markBytes: 0 };
  return undefined;
}

/** A file that is not text in a Unicode encoding. The message continues a sentence that begins with the file's name. */
export class EncodingError extends Error {
  override name = 'EncodingError';
}

/** The text of a file that a person saved, without its mark, and with line feeds for line ends. */
export function decodeTextFile(bytes: Buffer): string {
  const { encoding, markBytes } = detectUnicode(bytes) ?? { encoding: 'utf-8', markBytes: 0 };
  const content = bytes.subarray(markBytes);
  if (encoding === 'utf-8' && !isUtf8(content)) {
    const line = content
      .toString('latin1')
      .split(/\r\n?|\n/)
      .findIndex((text) => !isUtf8(Buffer.from(text, 'latin1')));
    throw new EncodingError(`is not UTF-8 at line ${line + 1}; save it as UTF-8`);
  }
  try {
    return normalizeText(new TextDecoder(encoding, { fatal: true }).decode(content));
  } catch {
    throw new EncodingError(`cannot be read as ${encoding.toUpperCase()}; save it as UTF-8`);
  }
}

export function normalizeText(text: string): string {
  return text
    .replace(/^\uFEFF+/, '')
    .replace(/\r+\n?/g, (ends) => (ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length)));
}

const FILE_ERRORS: Record<string, string> = {
  ENOENT: 'does not exist',
  ENOTDIR: 'does not exist',
  EISDIR: 'is a folder',
  EACCES: 'may not be read by this user',
};

/** Why a file could not be read, as the rest of a sentence that begins with its name. */
export function whyUnreadable(error: unknown): string {
  if (error instanceof EncodingError) return error.message;
  const { code, message } = error as NodeJS.ErrnoException;
  return FILE_ERRORS[code ?? ''] ?? `cannot be read: ${message}`;
}
