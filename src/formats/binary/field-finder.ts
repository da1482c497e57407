import { KeyPattern } from '../../json/key-pattern.ts';
import { FAILED, type Scanner } from '../../json/scanner.ts';
import { extendPath } from '../../schema/path.ts';
import { FormatError } from '../format.ts';

/** Tells which of a struct's fields a JSON key names. It guesses from the order of the keys in the last record. */
export class FieldFinder {
  /** Of the field that was found last. */
  index = 0;
  private readonly path: string | undefined;
  private readonly indexes: ReadonlyMap<string, number>;
  private readonly keys: readonly KeyPattern[];
  /** The field that came first last time and, one further on, the field that came after each. */
  private readonly successors: Int32Array;

  /** @param path of the struct, for the error that an unknown key is. Without it, such a key has the index -1. */
  constructor(names: readonly string[], path?: string) {
    this.path = path;
    this.indexes = new Map(names.map((name, index) => [name, index]));
    this.keys = names.map(KeyPattern.of);
    this.successors = Int32Array.from({ length: names.length + 1 }, (_, index) => index);
  }

  /** Reads the key at `start`, and gives where its value starts. `previous` is -1 for an object's first key. */
  find(scanner: Scanner, start: number, previous: number): number {
    const { keys, successors } = this;
    const guess = successors[previous + 1];
    if (guess < keys.length && keys[guess].matches(scanner.view, start, scanner.end)) {
      this.index = guess;
      return scanner.skipSpace(start + keys[guess].length);
    }
    const keyEnd = scanner.skipKey(start);
    if (keyEnd === FAILED) return FAILED;
    const name = scanner.string(start, keyEnd);
    this.index = this.indexes.get(name) ?? -1;
    if (this.index >= 0) successors[previous + 1] = this.index;
    else if (this.path !== undefined)
      throw new FormatError(`${extendPath(this.path, name)} is not in the registered schema`);
    return scanner.skipColon(keyEnd);
  }
}
