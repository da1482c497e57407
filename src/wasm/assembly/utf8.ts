/**
 * AssemblyScript. Checks UTF-8 by the method of Keiser and Lemire, "Validating UTF-8 in less than one instruction per
 * byte" (2021). Each pair of neighbouring bytes is looked up three times, by half-bytes. Each look-up gives the faults
 * that the pair may have, and it has those on which all three agree.
 */
import { BLOCK_BYTES } from '../layout';

const TOO_SHORT: i8 = 1;
const TOO_LONG: i8 = 2;
const OVERLONG_OF_3: i8 = 4;
const TOO_LARGE: i8 = 8;
const SURROGATE: i8 = 16;
const OVERLONG_OF_2: i8 = 32;
/** An overlong form of four bytes, or a lead past F4 before 80 to 8F. They share the second byte's range. */
const BAD_OF_4: i8 = 64;
/** No fault in the third or fourth byte of a character. */
const TWO_CONTINUATIONS: i8 = -128;

const ANY_LOW: i8 = TOO_SHORT | TOO_LONG | TWO_CONTINUATIONS;
const PAST_F4: i8 = ANY_LOW | TOO_LARGE | BAD_OF_4;
const CONTINUATION: i8 = TOO_LONG | OVERLONG_OF_2 | TWO_CONTINUATIONS;

/** A block of zeros must follow the text. */
export function isUtf8(start: usize, end: usize): bool {
  let previous = i8x16.splat(0);
  let faults = i8x16.splat(0);
  for (let at = start; at <= end; at += BLOCK_BYTES) {
    const block = v128.load(at);
    if (i8x16.bitmask(v128.or(previous, block)) !== 0) faults = v128.or(faults, findFaults(previous, block));
    previous = block;
  }
  return !v128.any_true(faults);
}

function findFaults(previous: v128, block: v128): v128 {
  const oneBack = i8x16.shuffle(previous, block, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30);
  const twoBack = i8x16.shuffle(previous, block, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29);
  const threeBack = i8x16.shuffle(previous, block, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28);
  const ofPairs = v128.and(v128.and(byFirstHigh(oneBack), byFirstLow(oneBack)), bySecondHigh(block));
  const isThird = i8x16.ge_u(twoBack, i8x16.splat(i8(0xe0)));
  const isFourth = i8x16.ge_u(threeBack, i8x16.splat(i8(0xf0)));
  const due = v128.and(v128.or(isThird, isFourth), i8x16.splat(TWO_CONTINUATIONS));
  return v128.xor(ofPairs, due);
}

function byFirstHigh(first: v128): v128 {
  // biome-ignore format: a row for each range of the first byte
  const table = i8x16(
    TOO_LONG, TOO_LONG, TOO_LONG, TOO_LONG, TOO_LONG, TOO_LONG, TOO_LONG, TOO_LONG, // 00 to 7F
    TWO_CONTINUATIONS, TWO_CONTINUATIONS, TWO_CONTINUATIONS, TWO_CONTINUATIONS, // 80 to BF
    TOO_SHORT | OVERLONG_OF_2, // Cx
    TOO_SHORT, // Dx
    TOO_SHORT | OVERLONG_OF_3 | SURROGATE, // Ex
    TOO_SHORT | TOO_LARGE | BAD_OF_4, // Fx
  );
  return i8x16.swizzle(table, i8x16.shr_u(first, 4));
}

function byFirstLow(first: v128): v128 {
  // biome-ignore format: a row for each range of the first byte's low half
  const table = i8x16(
    ANY_LOW | OVERLONG_OF_2 | OVERLONG_OF_3 | BAD_OF_4, // x0
    ANY_LOW | OVERLONG_OF_2, // x1
    ANY_LOW, ANY_LOW, // x2, x3
    ANY_LOW | TOO_LARGE, // x4
    PAST_F4, PAST_F4, PAST_F4, PAST_F4, PAST_F4, PAST_F4, PAST_F4, PAST_F4, // x5 to xC
    PAST_F4 | SURROGATE, // xD
    PAST_F4, PAST_F4, // xE, xF
  );
  return i8x16.swizzle(table, v128.and(first, i8x16.splat(0x0f)));
}

function bySecondHigh(second: v128): v128 {
  // biome-ignore format: a row for each range of the second byte
  const table = i8x16(
    TOO_SHORT, TOO_SHORT, TOO_SHORT, TOO_SHORT, TOO_SHORT, TOO_SHORT, TOO_SHORT, TOO_SHORT, // 00 to 7F
    CONTINUATION | OVERLONG_OF_3 | BAD_OF_4, // 8x
    CONTINUATION | OVERLONG_OF_3 | TOO_LARGE, // 9x
    CONTINUATION | SURROGATE | TOO_LARGE, CONTINUATION | SURROGATE | TOO_LARGE, // Ax, Bx
    TOO_SHORT, TOO_SHORT, TOO_SHORT, TOO_SHORT, // C0 to FF
  );
  return i8x16.swizzle(table, i8x16.shr_u(second, 4));
}
