/** AssemblyScript. SHA-256 as FIPS 180-4 defines it, and the HMAC of RFC 2104 for a value that ends in one block. */
import { HASH_BLOCK, HASH_CONSTANTS, HASH_HEX, HASH_INNER, HASH_OUTER, HASH_STATE, SHA_BLOCK_BYTES } from '../layout';

const SCHEDULE_BYTES = 256;
const DIGEST_BYTES = 32;
const END_MARK = 0x80;

/** From the value at HASH_BLOCK to HASH_HEX. */
export function hashValue(length: i32): void {
  endMessage(length);
  hashBlock(HASH_INNER);
  v128.store(HASH_BLOCK, swapBytes(v128.load(HASH_STATE)));
  v128.store(HASH_BLOCK, swapBytes(v128.load(HASH_STATE, 16)), 16);
  endMessage(DIGEST_BYTES);
  hashBlock(HASH_OUTER);
  writeHex(swapBytes(v128.load(HASH_STATE)), HASH_HEX);
  writeHex(swapBytes(v128.load(HASH_STATE, 16)), HASH_HEX + 32);
}

/** The length that ends the block is in bits, and counts the key's block too. */
function endMessage(length: i32): void {
  for (let offset = 0; offset < SHA_BLOCK_BYTES; offset += 16) v128.store(HASH_BLOCK + length + offset, i8x16.splat(0));
  store<u8>(HASH_BLOCK + length, END_MARK);
  store<u32>(HASH_BLOCK + SHA_BLOCK_BYTES - 4, bswap<u32>(8 * (SHA_BLOCK_BYTES + length)));
}

function writeHex(bytes: v128, target: usize): void {
  const digits = i8x16(48, 49, 50, 51, 52, 53, 54, 55, 56, 57, 97, 98, 99, 100, 101, 102);
  const high = i8x16.swizzle(digits, i8x16.shr_u(bytes, 4));
  const low = i8x16.swizzle(digits, v128.and(bytes, i8x16.splat(0x0f)));
  v128.store(target, i8x16.shuffle(high, low, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23));
  v128.store(target, i8x16.shuffle(high, low, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31), 16);
}

/** The standard's words are big-endian. */
function swapBytes(words: v128): v128 {
  return i8x16.shuffle(words, words, 3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12);
}

/** From the state at `state`, through the bytes at HASH_BLOCK, to HASH_STATE. */
export function hashBlock(state: usize): void {
  for (let offset = 0; offset < SHA_BLOCK_BYTES; offset += 16) {
    v128.store(HASH_BLOCK + offset, swapBytes(v128.load(HASH_BLOCK + offset)));
  }
  for (let at: usize = HASH_BLOCK + SHA_BLOCK_BYTES; at < usize(HASH_BLOCK + SCHEDULE_BYTES); at += 4) {
    const early = load<u32>(at - 60);
    const late = load<u32>(at - 8);
    const ofEarly = rotr(early, 7) ^ rotr(early, 18) ^ (early >> 3);
    const ofLate = rotr(late, 17) ^ rotr(late, 19) ^ (late >> 10);
    store<u32>(at, load<u32>(at - 64) + ofEarly + load<u32>(at - 28) + ofLate);
  }
  let a = load<u32>(state);
  let b = load<u32>(state, 4);
  let c = load<u32>(state, 8);
  let d = load<u32>(state, 12);
  let e = load<u32>(state, 16);
  let f = load<u32>(state, 20);
  let g = load<u32>(state, 24);
  let h = load<u32>(state, 28);
  for (let offset = 0; offset < SCHEDULE_BYTES; offset += 4) {
    const choice = g ^ (e & (f ^ g));
    const majority = (a & b) | (c & (a | b));
    const ofE = rotr(e, 6) ^ rotr(e, 11) ^ rotr(e, 25);
    const ofA = rotr(a, 2) ^ rotr(a, 13) ^ rotr(a, 22);
    const sum = h + load<u32>(HASH_CONSTANTS + offset) + load<u32>(HASH_BLOCK + offset) + choice + ofE;
    h = g;
    g = f;
    f = e;
    e = d + sum;
    d = c;
    c = b;
    b = a;
    a = sum + ofA + majority;
  }
  v128.store(HASH_STATE, i32x4.add(v128.load(state), i32x4(a, b, c, d)));
  v128.store(HASH_STATE, i32x4.add(v128.load(state, 16), i32x4(e, f, g, h)), 16);
}
