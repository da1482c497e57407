import type { Node } from './schema.ts';
import { ENTRY_WORDS, ERASED, FIRST, NODE, PARENT, SECOND, type Tape, type TapeValues } from './tape.ts';

/** Kept from one row group to the next, since fresh megabytes cost a page fault every 4 kB. */
let sorted = new Int32Array(0);
/** 0, 4, 8...: every entry that `sorted` has room for. */
let allEntries = new Int32Array(0);

/**
 * Some of a tape's rows, with each node's entries side by side in the order of the rows. Writing a column takes several
 * passes over it, and on the tape each of its entries would miss the processor's cache. Only the latest is good.
 */
export class ByColumn implements TapeValues {
  readonly words: Int32Array;
  readonly doubles: Float64Array;
  readonly longs: BigInt64Array;
  readonly bytes: Buffer;
  readonly view: DataView;
  /** By node, how many entries the nodes before it have. */
  private readonly starts: Int32Array;

  /** @param rows their entries of the root, in which the first word says where each row ends. They are used up. */
  constructor(tape: Tape, rows: readonly number[], nodes: number) {
    this.starts = countEntries(tape.words, rows, nodes);
    reserve(this.starts[nodes]);
    moveEntries(tape.words, rows, this.starts.slice());
    this.words = sorted;
    this.doubles = new Float64Array(sorted.buffer);
    this.longs = new BigInt64Array(sorted.buffer);
    this.bytes = tape.bytes;
    this.view = tape.view;
  }

  entriesOf({ index }: Node): Int32Array {
    return allEntries.subarray(this.starts[index], this.starts[index + 1]);
  }
}

function countEntries(words: Int32Array, rows: readonly number[], nodes: number): Int32Array {
  const starts = new Int32Array(nodes + 1);
  for (const row of rows) {
    for (let entry = row, end = words[row + FIRST]; entry < end; entry += ENTRY_WORDS) {
      if (words[entry + NODE] !== ERASED) starts[words[entry + NODE] + 1]++;
    }
  }
  for (let node = 0; node < nodes; node++) starts[node + 1] += starts[node];
  return starts;
}

function reserve(entries: number): void {
  if (entries <= allEntries.length) return;
  allEntries = new Int32Array(entries + (entries >> 2)).map((_, index) => index * ENTRY_WORDS);
  sorted = new Int32Array(allEntries.length * ENTRY_WORDS);
}

/** A group comes before what is in it, and leaves its new place in its old entry. */
function moveEntries(words: Int32Array, rows: readonly number[], next: Int32Array): void {
  const target = sorted;
  for (const row of rows) {
    for (let entry = row, end = words[row + FIRST]; entry < end; entry += ENTRY_WORDS) {
      const node = words[entry + NODE];
      if (node === ERASED) continue;
      const moved = next[node]++ * ENTRY_WORDS;
      target[moved + PARENT] = words[words[entry + PARENT] + NODE];
      target[moved + FIRST] = words[entry + FIRST];
      target[moved + SECOND] = words[entry + SECOND];
      words[entry + NODE] = moved;
    }
  }
}
