import { isUtf8 } from 'node:buffer';
import { locatePath } from '../../json/locate.ts';
import type { Failure } from '../../pipeline/failures.ts';
import { displayWidth, printable } from '../../topology/printable.ts';

/** The three parts are printable, and together no wider than was asked. */
export interface Excerpt {
  readonly before: string;
  /** Absent where the failure names no place. Empty where that place is the value's end. */
  readonly fault?: string;
  readonly after: string;
}

/** One character, or one byte that is not UTF-8, as it is shown. */
interface Glyph {
  readonly start: number;
  readonly text: string;
  readonly width: number;
}

const MAX_CHARACTER_BYTES = 4;

/** The part of a value around its fault. */
export function excerptAround(value: Buffer, failure: Failure, columns: number): Excerpt {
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
  const faultEnd = fault?.end ?? 0;
  return {
    before: opening + textOf(before),
    fault: fault && textOf(after.filter((glyph) => glyph.start < faultEnd)),
    after: textOf(after.filter((glyph) => glyph.start >= faultEnd)) + closing,
  };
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

function textOf(glyphs: readonly Glyph[]): string {
  return glyphs.map((glyph) => glyph.text).join('');
}
