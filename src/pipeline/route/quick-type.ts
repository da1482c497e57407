import type { Scanner } from '../../json/scanner.ts';
import { BLOCK_BYTES, UNSURE } from '../../wasm/layout.ts';
import { type Machine, machine } from '../../wasm/machine.ts';
import type { Slice } from '../read/splice.ts';
import type { Spellings } from './spellings.ts';

/** Finds in WebAssembly a type that is a plain string near the start of its record, as most are. */
export class QuickType {
  private readonly machine: Machine;
  private readonly key: Int32Array;
  private readonly keyLength: number;

  /** Undefined unless the path is one short name. */
  static of(path: readonly string[]): QuickType | undefined {
    const key = Buffer.from(`${JSON.stringify(path[0])}:`);
    return machine === undefined || path.length !== 1 || key.length > BLOCK_BYTES
      ? undefined
      : new QuickType(machine, key);
  }

  private constructor(host: Machine, key: Buffer) {
    const block = Buffer.concat([key], BLOCK_BYTES);
    this.machine = host;
    this.key = Int32Array.from([0, 4, 8, 12], (at) => block.readInt32LE(at));
    this.keyLength = key.length;
  }

  /** Undefined where it is unsure. `batch` is the buffer of the record as it came. */
  find({ bytes, start, end }: Slice, batch: Buffer, spellings: Spellings, scanner: Scanner): string | undefined {
    const host = this.machine;
    if (bytes !== batch || host.findString(bytes, start, end, this.key, this.keyLength) === UNSURE) return undefined;
    return spellings.textOf(scanner, host.noteAt(0), host.noteAt(1));
  }
}
