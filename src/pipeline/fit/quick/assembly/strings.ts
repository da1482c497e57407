/** AssemblyScript. Reads strings 16 bytes at a time, and leaves their encoding to `isUtf8`. */
import { BLOCK_BYTES } from '../layout';
import { BACKSLASH, byteAt, isDigit, LOWER_CASE, QUOTE, SPACE } from './bytes';

const SLASH: u32 = 0x2f;
const LETTER_A: u32 = 0x61;
const LETTER_B: u32 = 0x62;
const LETTER_D: u32 = 0x64;
const LETTER_F: u32 = 0x66;
const LETTER_N: u32 = 0x6e;
const LETTER_R: u32 = 0x72;
const LETTER_T: u32 = 0x74;
const LETTER_U: u32 = 0x75;

export function skipString(start: usize, refusesSurrogates: bool): usize {
  let at = findSpecial(start + 1);
  while (byteAt(at) === BACKSLASH) {
    at = skipEscape(at, refusesSurrogates);
    if (at === 0) return 0;
    at = findSpecial(at);
  }
  return byteAt(at) === QUOTE ? at + 1 : 0;
}

/** One with no escape, whose bytes are its content. */
export function skipPlainString(start: usize): usize {
  const at = findSpecial(start + 1);
  return byteAt(at) === QUOTE ? at + 1 : 0;
}

/** The first quote, backslash or control character. */
function findSpecial(start: usize): usize {
  let at = start - BLOCK_BYTES;
  let found = 0;
  while (found === 0) {
    at += BLOCK_BYTES;
    const block = v128.load(at);
    const quotes = i8x16.eq(block, i8x16.splat(i8(QUOTE)));
    const backslashes = i8x16.eq(block, i8x16.splat(i8(BACKSLASH)));
    const controls = i8x16.le_u(block, i8x16.splat(i8(SPACE - 1)));
    found = i8x16.bitmask(v128.or(v128.or(quotes, backslashes), controls));
  }
  return at + ctz(found);
}

function skipEscape(start: usize, refusesSurrogates: bool): usize {
  switch (byteAt(start + 1)) {
    case QUOTE:
    case BACKSLASH:
    case SLASH:
    case LETTER_B:
    case LETTER_F:
    case LETTER_N:
    case LETTER_R:
    case LETTER_T:
      return start + 2;
    case LETTER_U:
      if (refusesSurrogates && (byteAt(start + 2) | LOWER_CASE) === LETTER_D) return 0;
      return skipHexDigits(start + 2);
    default:
      return 0;
  }
}

function skipHexDigits(start: usize): usize {
  const end = start + 4;
  for (let at = start; at < end; at++) {
    const lower = byteAt(at) | LOWER_CASE;
    if (!isDigit(byteAt(at)) && (lower < LETTER_A || lower > LETTER_F)) return 0;
  }
  return end;
}
