import { isUtf8 } from 'node:buffer';
import type { Failure } from '../../pipeline/failures.ts';
import { locatePath } from '../locate.ts';
import { displayWidth, printable } from '../terminal/text.ts';

export interface Excerpt {
  /** Printable, and no wider than was asked. */
  readonly text: string;
  /** Spaces, then carets under the fault. Absent where the failure names no place. */
  readonly caret?: string;
}

/** One character, or one byte that is not UTF-8, as it is shown. */
interface Glyph {
  readonly start: number;
  readonly text: string;
  readonly width: number;
}

const MAX_CHARACTER_BYTES = 4;

/** The part of a value around its fault. */
export function excerptOf(value: Buffer, failure: Failure, columns: number): Excerpt {
  const fault = findFault(value, failure);
  const at = fault?.start ?? 0;
  const reach = columns * MAX_CHARACTER_BYTES;
  const glyphs = glyphsOf(value, Math.max(0, at - reach), Math.min(value.length, at + reach));
  const ahead = glyphs.filter((glyph) => glyph.start >= at);
  const behind = glyphs.filter((glyph) => glyph.start < at);

  // Two columns are kept for the ellipses. What one side does not need goes to the other.
  const room = columns - 2;
  const before = fitting(behind.toReversed(), Math.max(room * 0.6, room - widthOf(ahead))).reverse();
  const after = fitting(ahead, room - widthOf(before));
  const opening = before.length < behind.length ? '…' : '';
  const closing = after.length < ahead.length ? '…' : '';
  const text = opening + [...before, ...after].map((glyph) => glyph.text).join('') + closing;
  if (fault === undefined) return { text };
  const marked = widthOf(after.filter((glyph) => glyph.start < fault.end));
  return { text, caret: ' '.repeat(opening.length + widthOf(before)) + '^'.repeat(Math.max(1, marked)) };
}

function findFault(value: Buffer, { message, path }: Failure): { start: number; end: number } | undefined {
  if (path !== undefined) return locatePath(value, path);
  const byte = /\bat byte (\d+)/.exec(message)?.[1];
  if (byte === undefined) return undefined;
  const start = Math.min(Number(byte), value.length);
  return { start, end: start + 1 };
}

function glyphsOf(bytes: Buffer, start: number, end: number): Glyph[] {
  const glyphs: Glyph[] = [];
  for (let position = start; position < end; ) {
    const length = Math.max(1, Math.clz32(~bytes[position] << 24));
    const character = bytes.subarray(position, position + length);
    const valid = isUtf8(character);
    const text = valid ? printable(character.toString()) : `\\x${bytes[position].toString(16).toUpperCase()}`;
    glyphs.push({ start: position, text, width: displayWidth(text) });
    position += valid ? length : 1;
  }
  return glyphs;
}

function fitting(glyphs: readonly Glyph[], columns: number): Glyph[] {
  let used = 0;
  return glyphs.filter((glyph) => {
    used += glyph.width;
    return used <= columns;
  });
}

function widthOf(glyphs: readonly Glyph[]): number {
  return glyphs.reduce((width, glyph) => width + glyph.width, 0);
}
