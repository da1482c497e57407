import { appendFileSync, closeSync, fstatSync, openSync, readSync, statSync, truncateSync, writevSync } from 'node:fs';
import { LINE_FEED } from '../../json/bytes.ts';
import { OperatorError } from '../../pipeline/services.ts';

const CAUSES: Record<string, string> = {
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'a file has reached the largest size allowed',
  EACCES: 'this user may not write there',
  EPERM: 'this user may not write there',
  EROFS: 'the file system is read-only',
  EEXIST: 'it is a file, not a folder',
  ENOTDIR: 'it is a file, not a folder',
};
const TAIL_BYTES = 1 << 16;

/** What went wrong, in a user's words. Undefined where the error is not the file system's. */
export function diskCause(error: unknown): string | undefined {
  const { code, syscall, message } = error as NodeJS.ErrnoException;
  return syscall === undefined ? undefined : (CAUSES[code ?? ''] ?? message);
}

export function explainDiskError(error: unknown, dir: string, consequence = ''): unknown {
  const cause = diskCause(error);
  return cause === undefined ? error : new OperatorError(`cannot write to ${dir}: ${cause}${consequence}`);
}

/** 0 where there is no such file. */
export function sizeOf(file: string): number {
  return statSync(file, { throwIfNoEntry: false })?.size ?? 0;
}

export function readRange(file: string, start: number, length: number): Buffer {
  const descriptor = openSync(file, 'r');
  try {
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, fstatSync(descriptor).size - start)));
    return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start));
  } finally {
    closeSync(descriptor);
  }
}

export function appendPieces(file: string, pieces: readonly Buffer[]): void {
  const descriptor = openSync(file, 'a');
  try {
    const written = writevSync(descriptor, pieces);
    // A short write gives no error. Writing the rest does, if there is one.
    const isShort = written < pieces.reduce((length, piece) => length + piece.length, 0);
    if (isShort) appendFileSync(descriptor, Buffer.concat(pieces).subarray(written));
  } finally {
    closeSync(descriptor);
  }
}

/** Makes a file end with a whole line, so that the next is not glued to it. Gives the number of bytes removed. */
export function repairLastLine(file: string): number {
  const size = sizeOf(file);
  if (size === 0 || readRange(file, size - 1, 1)[0] === LINE_FEED) return 0;
  let lineStart = 0;
  for (let end = size; end > 0 && lineStart === 0; end -= TAIL_BYTES) {
    const start = Math.max(0, end - TAIL_BYTES);
    const found = readRange(file, start, end - start).lastIndexOf(LINE_FEED);
    if (found >= 0) lineStart = start + found + 1;
  }
  if (parseLine(readRange(file, lineStart, size - lineStart)) !== undefined) {
    appendFileSync(file, '\n');
    return 0;
  }
  truncateSync(file, lineStart);
  return size - lineStart;
}

/** For the lines that driftgate writes about records, never for the records themselves. Undefined where it is not JSON. */
export function parseLine(line: Buffer): unknown {
  try {
    return JSON.parse(line.toString().replace(/^\uFEFF/, ''));
  } catch {
    return undefined;
  }
}
