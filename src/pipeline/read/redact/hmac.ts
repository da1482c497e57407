import { hash } from 'node:crypto';
import { copyBytes, viewOf } from '../../../json/copy.ts';
import type { Slice } from '../splice.ts';

const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;
const SHORT_VALUE_BYTES = 256;

/** HMAC-SHA-256 in hex, as RFC 2104 builds it from two hashes. For a short value, `createHmac` takes twice as long. */
export function hmacSha256(secret: string): (value: Slice) => string {
  const given = Buffer.from(secret);
  const key = Buffer.alloc(BLOCK_BYTES);
  key.set(given.length > BLOCK_BYTES ? hash('sha256', given, 'buffer') : given);
  const padded = (pad: number, room: number) => Buffer.concat([key.map((byte) => byte ^ pad), Buffer.alloc(room)]);
  const inner = padded(0x36, SHORT_VALUE_BYTES);
  const innerTarget = { bytes: inner, view: viewOf(inner) };
  const outer = padded(0x5c, DIGEST_BYTES);
  const innerByLength = Array.from({ length: SHORT_VALUE_BYTES + 1 }, (_, length) =>
    inner.subarray(0, BLOCK_BYTES + length),
  );

  return ({ bytes, start, end }) => {
    const message = innerByLength[end - start] ?? padded(0x36, end - start);
    if (end - start > SHORT_VALUE_BYTES) bytes.copy(message, BLOCK_BYTES, start, end);
    else copyBytes(bytes, start, end, innerTarget, BLOCK_BYTES);
    const digest = hash('sha256', message, 'binary');
    for (let index = 0; index < DIGEST_BYTES; index++) outer[BLOCK_BYTES + index] = digest.charCodeAt(index);
    return hash('sha256', outer, 'hex');
  };
}
