import { FAILED } from '../../json/scanner.ts';
import { MAX_TEXT_BYTES, type Machine, machine, SPLIT_ENDING, SPLIT_RECORD, SPLIT_VALUE } from '../../wasm/machine.ts';
import type { Slice } from './splice.ts';
import type { RecordBuffer, SplitSpace } from './split.ts';

/** A part of the machine's memory. What is copied to it lies in that memory too, and is a part of the value held. */
class Region implements RecordBuffer {
  readonly bytes: Buffer;
  readonly start: number;
  end: number;
  private readonly copyBlocks: Machine['copyBlocks'];

  constructor({ bytes, copyBlocks }: Machine, start: number) {
    this.bytes = bytes;
    this.start = start;
    this.end = start;
    this.copyBlocks = copyBlocks;
  }

  clear(): void {
    this.end = this.start;
  }

  copy(_bytes: Buffer, start: number, end: number): void {
    this.copyBlocks(this.end, start, end);
    this.end += end - start;
  }
}

/** Splits a value in WebAssembly's memory, where the quick check then reads its records with no further copy. */
class MachineSplitSpace implements SplitSpace {
  readonly record: Region;
  readonly ending: Region;
  private readonly machine: Machine;

  constructor(host: Machine) {
    this.machine = host;
    this.record = new Region(host, SPLIT_RECORD);
    this.ending = new Region(host, SPLIT_ENDING);
  }

  hold({ bytes, start, end }: Slice): Slice | undefined {
    if (end - start > MAX_TEXT_BYTES) return undefined;
    const held = this.machine.bytes;
    return { bytes: held, start: SPLIT_VALUE, end: SPLIT_VALUE + bytes.copy(held, SPLIT_VALUE, start, end) };
  }

  skipBraces(start: number, end: number): number {
    return this.machine.skipBraces(start, end) || FAILED;
  }
}

/** A process has one, so a value's records must be used up before anything is awaited. */
export const splitSpace: SplitSpace | undefined = machine && new MachineSplitSpace(machine);
