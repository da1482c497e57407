/** AssemblyScript. Avro's binary encoding. Nothing here checks for room. */
import { copyBlocks } from './split';

/** The address of the next byte to be written. */
export let out: usize = 0;

export function startOutput(address: usize): void {
  out = address;
}

export function putByte(byte: u32): void {
  store<u8>(out++, byte);
}

export function putBytes(start: usize, end: usize): void {
  copyBlocks(out, start, end);
  out += end - start;
}

export function putDouble(value: f64): void {
  store<f64>(out, value);
  out += 8;
}

/** A zigzag varint. */
export function putLong(value: i64): void {
  let rest = u64((value << 1) ^ (value >> 63));
  let at = out;
  for (; rest > 0x7f; rest >>= 7) store<u8>(at++, u32(rest) | 0x80);
  store<u8>(at, u32(rest));
  out = at + 1;
}

/** Puts a count where one byte was left for it, and moves what follows if it needs more. */
export function fillCount(place: usize, count: i32): void {
  let extraBytes = 0;
  for (let rest = count >> 6; rest > 0; rest >>= 7) extraBytes++;
  const end = out + extraBytes;
  if (extraBytes > 0) memory.copy(place + 1 + extraBytes, place + 1, out - place - 1);
  out = place;
  putLong(count);
  out = end;
}
