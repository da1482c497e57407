/** Lays out the nodes of a schema in the machine's memory, as `layout.ts` describes. */
import * as layout from './layout.ts';
import type { Machine } from './machine.ts';

/** Bounds the call stack in WebAssembly. What lies deeper is left to JavaScript. */
export const MAX_NODE_DEPTH = 64;

/** A kind of node, with its bounds. */
export interface NodeKind {
  readonly kind: number;
  readonly maxLength?: number;
  readonly scale?: number;
}

/**
 * @param name of a field
 * @param bytesBefore room that the caller wants before the node
 */
export function addNode(
  machine: Machine,
  { kind, maxLength = 0, scale = 0 }: NodeKind,
  flags: number,
  name: string | undefined,
  bytesBefore = 0,
): number {
  const { bytes } = machine;
  const key = name === undefined ? '' : `${JSON.stringify(name)}:`;
  const keyLength = Buffer.byteLength(key);
  const address = machine.allocate(bytesBefore + layout.KEY + keyLength) + bytesBefore;
  bytes[address + layout.KIND] = kind;
  bytes[address + layout.FLAGS] = flags;
  bytes[address + layout.MAX_LENGTH] = maxLength;
  bytes[address + layout.SCALE] = scale;
  bytes.writeInt32LE(keyLength, address + layout.KEY_LENGTH);
  bytes.write(key, address + layout.KEY);
  return address;
}

/** Gives a struct its fields, or an array its one element. */
export function setChildren({ bytes }: Machine, parent: number, children: readonly number[]): void {
  let needed = 0;
  for (const [index, child] of children.entries()) {
    const next = children[(index + 1) % children.length];
    bytes.writeInt32LE(next, child + layout.SIBLING);
    bytes.writeInt32LE(next, child + layout.SUCCESSOR);
    if ((bytes[child + layout.FLAGS] & layout.IS_NEEDED) !== 0) needed++;
  }
  bytes.writeInt32LE(children[0] ?? 0, parent + layout.CHILD);
  bytes.writeInt32LE(needed, parent + layout.NEEDED_FIELDS);
}
