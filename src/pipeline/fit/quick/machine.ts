import type { Slice } from '../../read/splice.ts';
import { BINARY } from './binary.ts';
import { BLOCK_BYTES, MAX_NOTES, NOTE_BYTES, NOTES, STRIDE_BYTES, UNSURE } from './layout.ts';

interface Exports {
  readonly memory: { readonly buffer: ArrayBuffer; grow(pages: number): number };
  check(root: number, start: number, end: number): number;
  skipBraces(start: number, end: number): number;
  copyBlocks(target: number, start: number, end: number): void;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Exports };
};

const PAGE_BYTES = 64 * 1024;
export const MAX_TEXT_BYTES = 1024 * 1024;
/** One copy serves many small records, and they are still in the processor's cache when they are read. */
const WINDOW_BYTES = 32 * 1024;

// The memory's parts, in order. A page that is never written costs nothing.
const WINDOW = NOTES + MAX_NOTES * NOTE_BYTES;
const LONE_TEXT = WINDOW + MAX_TEXT_BYTES + BLOCK_BYTES;
export const SPLIT_VALUE = LONE_TEXT + MAX_TEXT_BYTES + BLOCK_BYTES;
export const SPLIT_RECORD = SPLIT_VALUE + MAX_TEXT_BYTES + STRIDE_BYTES;
export const SPLIT_ENDING = SPLIT_RECORD + MAX_TEXT_BYTES + BLOCK_BYTES;
const SCHEMAS = SPLIT_ENDING + MAX_TEXT_BYTES + BLOCK_BYTES;
const END = SCHEMAS + 16 * 1024 * 1024;

/** The WebAssembly instance and its memory. A process has one, since nothing waits while it is in use. */
export class Machine {
  /** Counts the times that all schemas were forgotten. */
  generation = 0;
  readonly bytes: Buffer;
  readonly skipBraces: Exports['skipBraces'];
  readonly copyBlocks: Exports['copyBlocks'];
  private readonly run: Exports['check'];
  private free = SCHEMAS;
  private window: Buffer | undefined = undefined;
  private windowStart = 0;
  private windowEnd = 0;
  /** From a position in the last text to its address. */
  private shift = 0;

  /** Undefined where the processor lacks SIMD, or Node.js runs without WebAssembly or without address space for it. */
  static open(): Machine | undefined {
    try {
      const { exports } = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(BINARY, 'base64')));
      exports.memory.grow(Math.ceil((END + BLOCK_BYTES) / PAGE_BYTES));
      return new Machine(exports);
    } catch {
      return undefined;
    }
  }

  private constructor({ memory, check, skipBraces, copyBlocks }: Exports) {
    this.bytes = Buffer.from(memory.buffer);
    this.run = check;
    this.skipBraces = skipBraces;
    this.copyBlocks = copyBlocks;
  }

  /** Zeroed memory for a node. Undefined where it is full: then every schema is forgotten, and may be laid out again. */
  allocate(length: number): number | undefined {
    const address = this.free;
    this.free += (length + 3) & ~3;
    if (this.free <= END) return address;
    this.bytes.fill(0, SCHEMAS, END);
    this.free = SCHEMAS;
    this.generation++;
    return undefined;
  }

  /** Call it before a batch, whose buffer may have held another. */
  forgetBatch(): void {
    this.window = undefined;
  }

  /** @param batch a buffer whose bytes stay as they are until `forgetBatch` */
  check(root: number, { bytes, start, end }: Slice, batch: Buffer): number {
    if (end - start > MAX_TEXT_BYTES) return UNSURE;
    if (bytes === this.bytes) {
      this.shift = 0;
    } else if (bytes !== batch) {
      bytes.copy(this.bytes, LONE_TEXT, start, end);
      this.shift = LONE_TEXT - start;
    } else {
      if (bytes !== this.window || start < this.windowStart || end > this.windowEnd) this.moveWindow(bytes, start, end);
      this.shift = WINDOW - this.windowStart;
    }
    return this.run(root, start + this.shift, end + this.shift);
  }

  /** The start and the end of each string that the last check noted, as positions in its text. */
  notes(count: number): number[] {
    const positions: number[] = [];
    for (let at = NOTES; at < NOTES + count * NOTE_BYTES; at += 4)
      positions.push(this.bytes.readInt32LE(at) - this.shift);
    return positions;
  }

  private moveWindow(bytes: Buffer, start: number, end: number): void {
    this.window = bytes;
    this.windowStart = start;
    this.windowEnd = Math.min(bytes.length, Math.max(end, start + WINDOW_BYTES));
    bytes.copy(this.bytes, WINDOW, start, this.windowEnd);
  }
}

export const machine = Machine.open();
