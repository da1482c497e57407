import { QUOTE } from '../../json/bytes.ts';
import type { Scanner } from '../../json/scanner.ts';

const WORD_BYTES = 4;
const SLOT_BITS = 13;
const MAX_PROBES = 8;
const MAX_TOKENS = 4096;
const MAX_TOKEN_BYTES = 256;
/** A token's entry has its length, the index of its text, and then its bytes. */
const HEAD_WORDS = 2;
const ENTRY_ROOM = 64 * 1024;

/**
 * The texts of the latest tokens, found by their bytes. Decoding a string costs more than the rest of routing. It is kept in
 * flat arrays, since with a thousand types an object for each would miss the processor's cache.
 */
export class Spellings {
  /** Where an entry starts, or 0. */
  private readonly slots = new Int32Array(2 ** SLOT_BITS);
  private readonly entries = new Int32Array(ENTRY_ROOM);
  private texts: string[] = [];
  private used = 1;

  /** A string's content, or the text of any other scalar. It must be a member's value, so at least a word ends with it. */
  textOf(scanner: Scanner, start: number, end: number): string {
    if (end - start > MAX_TOKEN_BYTES) return decode(scanner, start, end);
    const { view } = scanner;
    const first = hashOf(view, start, end) >>> (32 - SLOT_BITS);
    for (let probe = 0; probe < MAX_PROBES; probe++) {
      const slot = (first + probe) % this.slots.length;
      const entry = this.slots[slot];
      if (entry === 0) return this.add(slot, scanner, start, end);
      if (this.isEntryOf(entry, view, start, end)) return this.texts[this.entries[entry + 1]];
    }
    return decode(scanner, start, end);
  }

  private isEntryOf(entry: number, view: DataView, start: number, end: number): boolean {
    const { entries } = this;
    if (entries[entry] !== end - start) return false;
    for (let at = start, word = entry + HEAD_WORDS; at < end; at += WORD_BYTES, word++) {
      if (entries[word] !== wordAt(view, at, end)) return false;
    }
    return true;
  }

  private add(slot: number, scanner: Scanner, start: number, end: number): string {
    const text = decode(scanner, start, end);
    const { entries } = this;
    if (this.texts.length === MAX_TOKENS || this.used + HEAD_WORDS + MAX_TOKEN_BYTES / WORD_BYTES > ENTRY_ROOM) {
      this.slots.fill(0);
      this.texts = [];
      this.used = 1;
      return text;
    }
    this.slots[slot] = this.used;
    entries[this.used++] = end - start;
    entries[this.used++] = this.texts.push(text) - 1;
    for (let at = start; at < end; at += WORD_BYTES) entries[this.used++] = wordAt(scanner.view, at, end);
    return text;
  }
}

function decode(scanner: Scanner, start: number, end: number): string {
  return scanner.bytes[start] === QUOTE ? scanner.string(start, end) : scanner.text(start, end);
}

/** A token's last word ends with it, and so may begin earlier. */
function wordAt(view: DataView, at: number, end: number): number {
  return view.getInt32(Math.min(at, end - WORD_BYTES), true);
}

function hashOf(view: DataView, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at += WORD_BYTES)
    hash = Math.imul((hash >>> 15) ^ hash ^ wordAt(view, at, end), 0x9e3779b1);
  return hash;
}
