const SMALLEST_BITS = 10;
const LARGEST_BITS = 23;
const MAX_IDLE_BYTES = 32 * 1024 * 1024;

const idle: Buffer[][] = Array.from({ length: LARGEST_BITS + 1 }, () => []);
let idleBytes = 0;

function sizeClass(bytes: number): number {
  return Math.max(SMALLEST_BITS, 32 - Math.clz32(Math.max(bytes, 1) - 1));
}

/**
 * A buffer of at least that length, holding old bytes. Fresh megabytes cost a page fault every 4 kB and stay resident
 * until a full collection, so fetches and outputs reuse theirs.
 */
export function takeBuffer(bytes: number): Buffer {
  const bits = sizeClass(bytes);
  if (bits > LARGEST_BITS) return Buffer.allocUnsafeSlow(bytes);
  const buffer = idle[bits].pop();
  if (buffer === undefined) return Buffer.allocUnsafeSlow(2 ** bits);
  idleBytes -= buffer.length;
  return buffer;
}

/** Gives back what `takeBuffer` returned, once nothing reads it. One that is never given back is simply collected. */
export function releaseBuffer(buffer: Buffer): void {
  const bits = sizeClass(buffer.length);
  if (bits > LARGEST_BITS || idleBytes + buffer.length > MAX_IDLE_BYTES) return;
  idle[bits].push(buffer);
  idleBytes += buffer.length;
}
