import { COLON, COMMA, OPEN_BRACE } from '../../json/bytes.ts';
import { KeyPattern } from '../../json/key-pattern.ts';
import { FAILED, type Scanner } from '../../json/scanner.ts';
import { MAX_NESTING } from '../../schema/errors.ts';

/** Finds where the value at a path of names starts, reading no more than it must. FAILED where there is none. */
export class MemberPath {
  private readonly names: readonly string[];
  private readonly keys: readonly KeyPattern[];

  constructor(names: readonly string[]) {
    this.names = names;
    this.keys = names.map(KeyPattern.of);
  }

  /** Stops at the first of equal keys. The text need not have been checked. */
  findFirst(scanner: Scanner, objectStart: number): number {
    let position = objectStart;
    for (let level = 0; level < this.keys.length && position !== FAILED; level++) {
      position = scanner.peek(position) === OPEN_BRACE ? this.findMember(scanner, position + 1, level) : FAILED;
    }
    return position;
  }

  findLast(scanner: Scanner, objectStart: number): number {
    let position = objectStart;
    for (let level = 0; level < this.keys.length; level++) {
      let next = scanner.peek(position) === OPEN_BRACE ? this.findMember(scanner, position + 1, level) : FAILED;
      if (next === FAILED) return FAILED;
      while (next !== FAILED) {
        position = next;
        const following = skipToNextMember(scanner, position);
        next = following === FAILED ? FAILED : this.findMember(scanner, following, level);
      }
    }
    return position;
  }

  private findMember(scanner: Scanner, from: number, level: number): number {
    const key = this.keys[level];
    let position = from;
    while (position !== FAILED) {
      const keyStart = scanner.skipSpace(position);
      if (key.matches(scanner.view, keyStart, scanner.end)) return scanner.skipSpace(keyStart + key.length);
      const keyEnd = scanner.skipKey(keyStart);
      const valueStart = keyEnd === FAILED ? FAILED : scanner.skipColon(keyEnd);
      if (valueStart === FAILED) return FAILED;
      const isSpelledOtherwise = scanner.escaped || scanner.peek(keyEnd) !== COLON;
      if (isSpelledOtherwise && scanner.string(keyStart, keyEnd) === this.names[level]) return valueStart;
      position = skipToNextMember(scanner, valueStart);
    }
    return FAILED;
  }
}

function skipToNextMember(scanner: Scanner, valueStart: number): number {
  const valueEnd = scanner.skipValue(valueStart, MAX_NESTING);
  if (valueEnd === FAILED) return FAILED;
  const position = scanner.skipSpace(valueEnd);
  return scanner.peek(position) === COMMA ? position + 1 : FAILED;
}
