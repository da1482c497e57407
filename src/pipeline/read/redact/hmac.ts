import { createHmac, hash } from 'node:crypto';
import { SHA_BLOCK_BYTES } from '../../../wasm/layout.ts';
import { machine } from '../../../wasm/machine.ts';
import { MAX_SHORT_BYTES, ShortHmac } from '../../../wasm/short-hmac.ts';
import type { Slice } from '../splice.ts';

/** Gives the JSON string that stands for a value. It is good until the next call. */
export type Hasher = (value: Slice) => Buffer;

/** HMAC-SHA-256 in hex. For a short value, a call into Node's crypto costs several times the hashing. */
export function hmacSha256(secret: string): Hasher {
  const key = Buffer.from(secret);
  const short = machine && new ShortHmac(machine, key.length > SHA_BLOCK_BYTES ? hash('sha256', key, 'buffer') : key);
  return ({ bytes, start, end }) => {
    if (short !== undefined && end - start <= MAX_SHORT_BYTES) return short.hash(bytes, start, end);
    return Buffer.from(`"${createHmac('sha256', key).update(bytes.subarray(start, end)).digest('hex')}"`);
  };
}
