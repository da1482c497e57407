/** AssemblyScript. Finds where an element of `envelope.split` ends, and puts its record together. */
import { BLOCK_BYTES, STRIDE_BYTES } from '../layout';
import { BACKSLASH, CLOSE_BRACE, OPEN_BRACE, QUOTE } from './bytes';

/**
 * The address after the object at `start`, or 0, going by its braces and quotes alone. It reads 64 bytes at a time, each
 * of which is one bit of a mask.
 */
export function skipBraces(start: usize, end: usize): usize {
  let depth: u64 = 0;
  let startsInString: u64 = 0;
  let startsEscaped: u64 = 0;
  for (let at = start; at < end; at += STRIDE_BYTES) {
    let escaped = startsEscaped;
    startsEscaped = 0;
    for (let left = inline.always(maskOf(at, BACKSLASH)) & ~escaped; left !== 0; left &= left - 1) {
      const backslash = left & (0 - left);
      if ((backslash & escaped) !== 0) continue;
      escaped |= backslash << 1;
      startsEscaped = backslash >> 63;
    }
    const inString = betweenPairs(inline.always(maskOf(at, QUOTE)) & ~escaped) ^ startsInString;
    startsInString = 0 - (inString >> 63);

    const opening = inline.always(maskOf(at, OPEN_BRACE)) & ~inString;
    const closing = inline.always(maskOf(at, CLOSE_BRACE)) & ~inString;
    if (depth > popcnt(closing)) {
      depth += popcnt(opening) - popcnt(closing);
      continue;
    }
    for (let left = opening | closing; left !== 0; left &= left - 1) {
      const index = ctz(left);
      depth += 2 * ((opening >> index) & 1) - 1;
      if (depth === 0) return at + usize(index) < end ? at + usize(index) + 1 : 0;
    }
  }
  return 0;
}

/** It copies whole blocks, so it writes up to a block too much. */
export function copyBlocks(target: usize, start: usize, end: usize): void {
  for (let offset: usize = 0; start + offset < end; offset += BLOCK_BYTES) {
    v128.store(target + offset, v128.load(start + offset));
  }
}

function maskOf(at: usize, byte: u32): u64 {
  const wanted = i8x16.splat(i8(byte));
  const first = u64(i8x16.bitmask(i8x16.eq(v128.load(at), wanted)));
  const second = u64(i8x16.bitmask(i8x16.eq(v128.load(at, 16), wanted)));
  const third = u64(i8x16.bitmask(i8x16.eq(v128.load(at, 32), wanted)));
  const fourth = u64(i8x16.bitmask(i8x16.eq(v128.load(at, 48), wanted)));
  return first | (second << 16) | (third << 32) | (fourth << 48);
}

/** Sets each bit that has an odd number of set bits at or below it. */
function betweenPairs(marks: u64): u64 {
  let mask = marks ^ (marks << 1);
  mask ^= mask << 2;
  mask ^= mask << 4;
  mask ^= mask << 8;
  mask ^= mask << 16;
  return mask ^ (mask << 32);
}
