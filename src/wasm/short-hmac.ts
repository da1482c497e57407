import { QUOTE } from '../json/bytes.ts';
import { copyBytes } from '../json/copy.ts';
import { HASH_BLOCK, HASH_CONSTANTS, HASH_HEX, HASH_INNER, HASH_OUTER, HASH_STATE, SHA_BLOCK_BYTES } from './layout.ts';
import type { Machine } from './machine.ts';

/** With its end mark and its length, such a value fills one block. */
export const MAX_SHORT_BYTES = 55;

const STATE_WORDS = 8;
const ROUNDS = 64;
const HEX_DIGITS = 64;

/** Whose key is in the machine's memory. */
let loaded: ShortHmac | undefined;

/** HMAC-SHA-256 with the key's two blocks hashed beforehand, so that a short value takes only two more. */
export class ShortHmac {
  private readonly host: Machine;
  private readonly states: Buffer;
  private readonly token: Buffer;

  /** @param key of at most a block */
  constructor(host: Machine, key: Buffer) {
    const { bytes } = host;
    // The standard's constants are the first 32 bits of the fractions of roots of primes.
    const primes = firstPrimes(ROUNDS);
    new Int32Array(bytes.buffer, HASH_CONSTANTS).set(primes.map((prime) => fractionBits(Math.cbrt(prime))));
    const initial = primes.slice(0, STATE_WORDS).map((prime) => fractionBits(Math.sqrt(prime)));
    const stateAfter = (pad: number) => {
      new Int32Array(bytes.buffer, HASH_STATE).set(initial);
      for (let index = 0; index < SHA_BLOCK_BYTES; index++) bytes[HASH_BLOCK + index] = (key[index] ?? 0) ^ pad;
      host.hashBlock(HASH_STATE);
      return Buffer.from(bytes.subarray(HASH_STATE, HASH_STATE + (HASH_OUTER - HASH_INNER)));
    };
    this.host = host;
    this.states = Buffer.concat([stateAfter(0x36), stateAfter(0x5c)]);
    this.token = bytes.subarray(HASH_HEX - 1, HASH_HEX + HEX_DIGITS + 1).fill(QUOTE);
  }

  /** Gives the hex digits as a JSON string, which is good until the next call. */
  hash(bytes: Buffer, start: number, end: number): Buffer {
    const { host } = this;
    if (loaded !== this) host.bytes.set(this.states, HASH_INNER);
    loaded = this;
    copyBytes(bytes, start, end, host, HASH_BLOCK);
    host.hashValue(end - start);
    return this.token;
  }
}

function fractionBits(root: number): number {
  return Math.floor((root % 1) * 2 ** 32);
}

function firstPrimes(count: number): number[] {
  const primes: number[] = [];
  for (let number = 2; primes.length < count; number++) {
    if (primes.every((prime) => number % prime !== 0)) primes.push(number);
  }
  return primes;
}
